"""Answers one question of data/questions with DuckDB's recursive SQL.

Usage: duckdb_questions.py FILE.nt.gz QUESTION CAP_SECONDS

Prints the answer as CSV, and on stderr the seconds from opening the file to the answer. Exits with 3
past the time cap or the memory limit. Nodes are numbered first, and each recursion starts from the
constants of its question.
"""

import sys
import threading
import time

import duckdb

GAVE_UP = 3
OBO = "http://purl.obolibrary.org/obo/"

LOAD = f"""
SET memory_limit = '8GB';
SET max_temp_directory_size = '0KB';
SET enable_progress_bar = false;
CREATE TABLE triple AS
    SELECT split_part(line, ' ', 1) AS s, split_part(line, ' ', 2) AS p,
        line[length(s) + length(p) + 3 : -3] AS o
    FROM read_csv(getvariable('file'), columns = {{'line': 'VARCHAR'}},
        delim = '\x01', quote = '', escape = '', auto_detect = false);
CREATE TABLE node AS SELECT (row_number() OVER ())::INTEGER AS id, term, term[2:-2] AS iri
    FROM (SELECT s AS term FROM triple UNION SELECT o FROM triple WHERE o[1] <> '"');
CREATE TABLE sub AS SELECT a.id AS child, b.id AS parent FROM triple, node a, node b
    WHERE p LIKE '%#subClassOf>' AND s = a.term AND o = b.term;
CREATE MACRO class(name) AS (SELECT id FROM node WHERE iri = '{OBO}' || name);
CREATE VIEW label AS SELECT id, o AS text FROM triple, node WHERE p LIKE '%#label>' AND s = term;
CREATE VIEW part AS SELECT id FROM triple, node WHERE p = '<{OBO}BFO_0000050>' AND s = term;
CREATE VIEW peer AS WITH RECURSIVE peer(x, y) AS (
    SELECT a.child, b.child FROM sub a JOIN sub b USING (parent)
    UNION SELECT a.child, b.child FROM peer, sub a, sub b WHERE a.parent = x AND b.parent = y
) FROM peer;
CREATE MACRO above(start) AS TABLE WITH RECURSIVE up(id) AS (
    SELECT parent FROM sub WHERE child = start UNION SELECT parent FROM up, sub WHERE child = id
) FROM up;
CREATE MACRO below(start) AS TABLE WITH RECURSIVE down(id) AS (
    SELECT child FROM sub WHERE parent = start UNION SELECT child FROM down, sub WHERE parent = id
) FROM down;
"""

QUESTIONS = {
    "go-both-labelled": """
        SELECT count(*) FROM peer, label a, label b WHERE a.id = x AND b.id = y
            AND contains(a.text, 'regulation') AND contains(b.text, 'regulation')""",
    "go-cousins": """
        SELECT count(*) FROM (
            FROM peer EXCEPT SELECT a.child, b.child FROM sub a JOIN sub b USING (parent))""",
    "go-distinct-ends": "SELECT count(*) FROM peer WHERE x <> y",
    "go-first-page": """
        SELECT a.iri, b.iri FROM peer, node a, node b WHERE a.id = x AND b.id = y
        ORDER BY ALL LIMIT 3 OFFSET 100""",
    "go-leaf-peers": """
        SELECT iri, count(*) AS n FROM peer, node WHERE id = x AND y NOT IN (SELECT parent FROM sub)
        GROUP BY iri ORDER BY n DESC, iri LIMIT 3""",
    "go-named-ends": """
        SELECT count(*) FROM peer, node a, node b
        WHERE a.id = x AND b.id = y AND a.term[1] = '<' AND b.term[1] = '<'""",
    "go-similar": """
        WITH RECURSIVE shared(a, y) AS (
            SELECT parent, child FROM sub WHERE parent IN (FROM above(class('GO_0000001')))
            UNION SELECT a, child FROM shared, sub WHERE parent = y)
        SELECT iri, count(*) AS n FROM shared, node WHERE id = y
        GROUP BY iri ORDER BY n DESC, iri LIMIT 3""",
    "go-then-part-of": "SELECT count(*) FROM peer, part WHERE id = y",
    "go-unordered": """
        SELECT count(*) FROM peer, node a, node b WHERE a.id = x AND b.id = y AND a.iri < b.iri""",
    "taxonomy-common-ancestor": """
        WITH common AS (
            FROM above(class('NCBITaxon_9606')) INTERSECT FROM above(class('NCBITaxon_10090')))
        SELECT iri FROM common JOIN node USING (id)
        WHERE id NOT IN (SELECT parent FROM sub, common WHERE child = common.id)""",
    "taxonomy-depths": """
        WITH RECURSIVE down(id, depth) AS (
            SELECT child, 1 FROM sub WHERE parent = class('NCBITaxon_1')
            UNION SELECT child, depth + 1 FROM down, sub WHERE parent = id)
        SELECT max(depth), sum(depth) FROM (SELECT min(depth) AS depth FROM down GROUP BY id)""",
    "taxonomy-distinct-ends": "SELECT count(*) FROM peer WHERE x <> y",
    # The taxonomy is a tree, so no pair can come twice.
    "taxonomy-largest-clades": """
        WITH RECURSIVE up(leaf, clade) AS (
            SELECT child, parent FROM sub WHERE child NOT IN (SELECT parent FROM sub)
            UNION ALL SELECT leaf, parent FROM up, sub WHERE child = clade)
        SELECT iri, n FROM (SELECT clade, count(*) AS n FROM up GROUP BY clade), node
        WHERE id = clade ORDER BY n DESC, iri LIMIT 3""",
    # In a tree, two mammals of one generation have their common ancestor at or below the class.
    "taxonomy-mammal-peers": """
        WITH RECURSIVE
            inside AS (FROM sub WHERE child IN (FROM below(class('NCBITaxon_40674')))),
            pair(x, y) AS (
                SELECT a.child, b.child FROM inside a JOIN inside b USING (parent)
                UNION ALL SELECT a.child, b.child FROM pair, inside a, inside b
                    WHERE a.parent = x AND b.parent = y AND x <> y)
        SELECT count(*) FROM pair""",
}


def main(file: str, question: str, cap_seconds: str) -> int:
    """Runs one question, and gives the exit status."""
    started = time.perf_counter()
    connection = duckdb.connect()
    timer = threading.Timer(float(cap_seconds), connection.interrupt)
    timer.start()
    try:
        connection.execute("SET VARIABLE file = ?", [file])
        connection.execute(LOAD)
        rows = connection.execute(QUESTIONS[question]).fetchall()
    except (duckdb.InterruptException, duckdb.OutOfMemoryException):
        return GAVE_UP
    finally:
        timer.cancel()
    print(time.perf_counter() - started, file=sys.stderr)
    for row in rows:
        print(*row, sep=",")
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
