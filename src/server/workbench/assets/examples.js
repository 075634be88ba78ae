/** Writes examples for whatever data is loaded, from a hierarchy that it finds there. */

import * as api from "./api.js";
import { missingDeclarations } from "./syntax.js";
import { SUBCLASS, dataPrefixes, fetchLabels, isWritable, title, write } from "./terms.js";

/**
 * @typedef {object} Example
 * @property {string} name @property {string} story @property {string} grammar @property {string} query
 * @property {string} from The node from which a comparison is quick, or nothing if it is from all.
 * @property {boolean} light Whether it is cheap enough to run unasked.
 * @property {boolean} [compares] Whether it opens the comparison.
 *
 * @typedef {object} Hierarchy
 * @property {string} from A FROM clause, if the data is not in the default graph.
 * @property {string} predicate @property {string} node
 * @property {number} depth How far up `node` has relatives, as far as was looked.
 * @property {number} edges Counted up to `LARGE`.
 * @property {boolean} [hasParts] Whether the data uses OBO's "part of".
 */

const PART_OF = "http://purl.obolibrary.org/obo/BFO_0000050";
const HIERARCHIES = [SUBCLASS, "http://www.w3.org/2004/02/skos/core#broader"];
/** Every look at the data stops after so many triples. */
const SAMPLE = 2000;
/** In edges. Up to `SMALL` an example may sort or compare everything; from `LARGE` none runs unasked. */
const [SMALL, LARGE] = [2000, 200_000];

/** The first column's IRIs. @param {string} query */
async function iris(query) {
  const { rows } = await api.page(query);
  return rows.flatMap(([term]) => (term?.type === "uri" && isWritable(term.value) ? [term.value] : []));
}

/**
 * A node from which one can go up `depth` edges and down as many on another branch.
 * LATERAL makes each step a look-up, where a join could scan the whole predicate.
 * @param {string} from @param {string} predicate @param {number} depth
 */
async function nodeWithCousins(from, predicate, depth) {
  const levels = Array.from({ length: depth }, (_, level) => level);
  const up = levels.slice(1).map((n) => `LATERAL { ?a${n} <${predicate}> ?a${n + 1} FILTER isIRI(?a${n + 1}) }`);
  const down = levels.toReversed().map((n) => {
    const above = n + 1 === depth ? `?a${depth}` : `?b${n + 1}`;
    return `LATERAL { ?b${n} <${predicate}> ${above} FILTER (isIRI(?b${n}) && ?b${n} != ?a${n}) }`;
  });
  const sample = `SELECT * { ?a0 <${predicate}> ?a1 FILTER (isIRI(?a0) && isIRI(?a1)) } LIMIT ${SAMPLE}`;
  const [node] = await iris(`SELECT ?a0 ${from} { { ${sample} } ${[...up, ...down].join(" ")} } LIMIT 1`);
  return node;
}

/** @param {string} from @returns {Promise<Hierarchy | undefined>} */
async function hierarchyIn(from) {
  const sample = `SELECT * { ?s ?p ?o FILTER (isIRI(?s) && isIRI(?o)) } LIMIT ${SAMPLE}`;
  const common = await iris(`SELECT ?p ${from} { ${sample} } GROUP BY ?p ORDER BY DESC(COUNT(*)) ?p LIMIT 6`);
  const candidates = [...new Set([...HIERARCHIES, ...common])];
  const tries = [[3, 2], [1], [0]].flatMap((depths) =>
    candidates.flatMap((predicate) => depths.map((depth) => ({ predicate, depth }))),
  );
  for (const { predicate, depth } of tries) {
    const node = await nodeWithCousins(from, predicate, depth);
    if (!node) continue;
    const { rows } = await api.page(`SELECT (COUNT(*) AS ?n) ${from} { SELECT * { ?s <${predicate}> ?o } LIMIT ${LARGE} }`);
    const parts = await api.page(`ASK ${from} { { ?s <${PART_OF}> ?o } UNION { ?s owl:onProperty <${PART_OF}> } }`);
    return { from, predicate, node, depth, edges: Number(rows[0]?.[0]?.value), hasParts: parts.rows[0]?.[0]?.value === "true" };
  }
  return undefined;
}

/** In the default graph, or else in a named one. */
export async function findHierarchy() {
  const hierarchy = await hierarchyIn("");
  if (hierarchy) return hierarchy;
  const [graph] = await iris("SELECT ?g { GRAPH ?g { ?s ?p ?o FILTER isIRI(?o) } } LIMIT 1");
  return graph ? hierarchyIn(`FROM <${graph}> `) : undefined;
}

/** @param {Hierarchy | undefined} hierarchy @param {boolean} writable @returns {Promise<Example[]>} */
export async function writeExamples(hierarchy, writable) {
  if (!hierarchy) return [withoutData(writable)];
  await fetchLabels([hierarchy.node, hierarchy.predicate].map((value) => ({ type: "uri", value })));
  return examples(hierarchy, writable);
}

/** @param {boolean} writable @returns {Example} */
function withoutData(writable) {
  return {
    name: "No edges yet",
    story: `The data has no edge between two IRIs. ${writable ? "Drop an RDF file on this page, or start" : "Start"} ` +
      "the server with `--demo` or `--data FILE`, and examples for that data will appear.",
    grammar: "S -> rdfs:subClassOf S? ^rdfs:subClassOf",
    query: "SELECT ?x ?y ?path WHERE {\n  ?x cfpq:path ($grammar ?y ?length ?path)\n}",
    from: "",
    light: false,
  };
}

/** @param {Hierarchy} hierarchy @param {boolean} writable @returns {Example[]} */
function examples({ from, predicate, node, depth, edges, hasParts }, writable) {
  const [p, x] = [write(predicate), write(node)];
  const who = `“${title({ type: "uri", value: node })}”`;
  const small = edges <= SMALL;
  const sameGeneration = `# Up one edge, perhaps S again, and down one.\nS -> ${p} S? ^${p}`;
  /** @param {string} y */
  const relatives = (y) =>
    `SELECT ${y} ?path ${from}WHERE {\n  ${x} cfpq:path ($grammar ${y} ?length ?path)\n` +
    `  FILTER isIRI(${y})\n}${small ? ` ORDER BY DESC(?length) ${y}` : ""}`;
  /** @param {string} name @param {string} y */
  const byName = (name, y) =>
    `SELECT ${y} ?path ${from}WHERE {\n  ${x} cfpq:path (grammar:${name} ${y} ?length ?path)\n} ORDER BY ?length ${y}`;
  const all = [
    {
      name: "Same generation",
      story: `Who are the cousins of ${who}? Go up \`n\` edges, then down the same \`n\`. ` +
        "A property path cannot count, but a rule that names itself can.",
      grammar: sameGeneration,
      query: relatives("?cousin"),
    },
    {
      name: "Why not a property path?",
      story: "The nearest property path goes up some edges and down any number, so it mixes generations. " +
        "The comparison shows the pairs that it gets wrong.",
      compares: true,
      grammar: sameGeneration,
      query: relatives("?cousin"),
    },
    depth > 1 && {
      name: "Aunts and uncles",
      story: `What is one generation above ${who}? Rules can name each other: one edge up, then across.`,
      grammar: `Aunt   -> ${p} Cousin\nCousin -> ${p} Cousin? ^${p}`,
      query: relatives("?aunt"),
    },
    {
      name: "Count every pair",
      story: "Both ends may be variables. The count is read off the matrix, without listing a single pair.",
      grammar: sameGeneration,
      query: `SELECT (COUNT(*) AS ?pairs) ${from}WHERE {\n  ?x cfpq:path ($grammar ?y)\n}`,
    },
    predicate === SUBCLASS && {
      name: "Is a",
      story: `What kind of thing is ${who}? The built-in \`is-a\` gives named superclasses, also those inside an ` +
        "intersection, and leaves out restrictions and `owl:Thing`.",
      grammar: "",
      query: byName("is-a", "?superclass"),
    },
    hasParts === true && {
      name: "Is a, or part of",
      story: `All that ${who} is a kind of or a part of, whether “part of” is an edge or a restriction.`,
      grammar: "",
      query: byName("is-a-or-part-of", "?above"),
    },
    predicate === SUBCLASS && {
      name: "Same level",
      story: "`same-level` is the same generation among named classes. A named grammar is a predicate like any other, " +
        "so the query needs no grammar of its own.",
      grammar: "",
      query: `SELECT ?cousin ${from}WHERE {\n  ${x} grammar:same-level ?cousin\n}`,
    },
    {
      name: "Ancestors",
      story: `Every property path is a grammar too, and so gains a length and a path. Here is all that is above ${who}.`,
      grammar: `${p}+`,
      query: relatives("?ancestor"),
    },
    {
      name: "All paths",
      story: "`cfpq:path` gives one shortest path for each pair. `cfpq:allPaths` gives every path up to a length.",
      grammar: sameGeneration,
      query: `SELECT ?cousin ?path ${from}WHERE {\n  ${x} cfpq:allPaths ($grammar ?cousin 4 ?length ?path)\n} LIMIT 1000`,
    },
    small && {
      name: "Any predicate, and back",
      story: "`$p` stands for any predicate, but the same one on the way back, as brackets match.",
      grammar: "S -> $p S? ^$p",
      query: relatives("?similar"),
    },
    {
      name: "Paths as a graph",
      story: "`cfpq:step` turns a path into rows, which join with the data or build a graph.",
      grammar: `${p}+`,
      query: `CONSTRUCT { ?s ?p ?o } ${from}WHERE {\n  ${x} cfpq:path ($grammar ?y ?length ?path) .\n` +
        "  ?path cfpq:step (?index ?s ?p ?o ?inverse)\n}",
    },
    writable && {
      name: "Store a grammar",
      story: "A stored grammar is one triple. After this update, every client can write `?x grammar:cousins ?y`.",
      grammar: missingDeclarations(sameGeneration, dataPrefixes) + sameGeneration,
      query: "DELETE WHERE { GRAPH cfpq:grammars { grammar:cousins cfpq:text ?old } } ;\n" +
        "INSERT DATA { GRAPH cfpq:grammars { grammar:cousins cfpq:text $grammar } }",
    },
  ];
  return all.filter((example) => example !== false).map((example) => ({
    ...example,
    query: missingDeclarations(example.query, dataPrefixes) + example.query,
    from: small ? "" : x,
    light: edges < LARGE,
  }));
}
