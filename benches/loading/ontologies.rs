//! A generated ontology in every syntax, and the readers of OWL and OBO beside that of RDF/XML.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use oxigraph::io::RdfSerializer;
use oxigraph::model::vocab::{rdf, rdfs};
use oxigraph::model::{BlankNode, Literal, NamedNode, Triple};

use crate::measure::{RUNS, Result, best_of, format_of};

const OBO: &str = "http://purl.obolibrary.org/obo/";
const OWL: &str = "http://www.w3.org/2002/07/owl#";

/// How to write the ontology of [`write_ontology`]. `$O` stands for OBO's namespace, `$C` for a class's number, `$P` for its
/// parent's and `$W` for its whole's.
struct Syntax {
    name: &'static str,
    suffix: &'static str,
    /// The file's runs over all classes: what starts each, what it has for a class, and what it has
    /// besides for every third class.
    runs: &'static [[&'static str; 3]],
    end: &'static str,
}

const SYNTAXES: [Syntax; 5] = [
    Syntax {
        name: "Functional syntax",
        suffix: "ofn",
        runs: &[[
            "Prefix(obo:=<$O>)\nOntology(\n",
            r#"Declaration(Class(obo:X_$C))
AnnotationAssertion(rdfs:label obo:X_$C "classe numéro $C"@fr)
AnnotationAssertion(rdfs:comment obo:X_$C "What is called \"$C\" & nothing else.")
SubClassOf(obo:X_$C obo:X_$P)
"#,
            "SubClassOf(obo:X_$C ObjectSomeValuesFrom(obo:X_0000000 obo:X_$W))\n",
        ]],
        end: ")",
    },
    Syntax {
        name: "OWL/XML",
        suffix: "owx",
        runs: &[[
            "<Ontology xmlns='http://www.w3.org/2002/07/owl#'><Prefix name='obo' IRI='$O'/>\n",
            r#"<Declaration><Class abbreviatedIRI="obo:X_$C"/></Declaration>
<AnnotationAssertion><AnnotationProperty abbreviatedIRI="rdfs:label"/><AbbreviatedIRI>obo:X_$C</AbbreviatedIRI>
  <Literal xml:lang="fr">classe numéro $C</Literal></AnnotationAssertion>
<AnnotationAssertion><AnnotationProperty abbreviatedIRI="rdfs:comment"/><AbbreviatedIRI>obo:X_$C</AbbreviatedIRI>
  <Literal>What is called &quot;$C&quot; &amp; nothing else.</Literal></AnnotationAssertion>
<SubClassOf><Class abbreviatedIRI="obo:X_$C"/><Class abbreviatedIRI="obo:X_$P"/></SubClassOf>
"#,
            r#"<SubClassOf><Class abbreviatedIRI="obo:X_$C"/><ObjectSomeValuesFrom>
  <ObjectProperty abbreviatedIRI="obo:X_0000000"/><Class abbreviatedIRI="obo:X_$W"/></ObjectSomeValuesFrom></SubClassOf>
"#,
        ]],
        end: "</Ontology>",
    },
    Syntax {
        name: "Manchester syntax",
        suffix: "omn",
        runs: &[[
            "Prefix: obo: <$O>\nOntology:\n",
            r#"Class: obo:X_$C
    Annotations: rdfs:label "classe numéro $C"@fr, rdfs:comment "What is called \"$C\" & nothing else."
    SubClassOf: obo:X_$P
"#,
            "    SubClassOf: obo:X_0000000 some obo:X_$W\n",
        ]],
        end: "",
    },
    Syntax {
        name: "OBO",
        suffix: "obo",
        runs: &[[
            "format-version: 1.4\n",
            "\n[Term]\nid: X:$C\nname: classe numéro $C\ncomment: What is called \"$C\" & nothing else.\nis_a: X:$P\n",
            "relationship: X:0000000 X:$W\n",
        ]],
        end: "",
    },
    Syntax {
        name: "OBO Graphs JSON",
        suffix: "json",
        runs: &[
            [
                r#"{"graphs": [{"nodes": [{"id": "$OX_0000000"}"#,
                r#",
  {"id": "$OX_$C", "lbl": "classe numéro $C", "type": "CLASS",
    "meta": {"comments": ["What is called \"$C\" & nothing else."]}}"#,
                "",
            ],
            [
                r#"], "edges": [{"sub": "$OX_0000001", "pred": "is_a", "obj": "$OX_0000000"}"#,
                r#",
  {"sub": "$OX_$C", "pred": "is_a", "obj": "$OX_$P"}"#,
                r#",
  {"sub": "$OX_$C", "pred": "$OX_0000000", "obj": "$OX_$W"}"#,
            ],
        ],
        end: "]}]}",
    },
];

pub fn compare(folder: &Path, classes: usize) -> Result<()> {
    println!(
        "\n| Syntax | Triples | Loading (s) | Rate beside RDF/XML | without a store | 10× input: time | memory |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    let rdf = folder.join("ontology.rdf");
    write_ontology(&rdf, classes)?;
    let ([rdf_cost], rdf_reading) = (best_of(["oxcfpq"], &rdf)?, reading_seconds(&rdf)?);
    for syntax in &SYNTAXES {
        let file = |name| folder.join(format!("{name}.{}", syntax.suffix));
        write(&file("large"), syntax, classes)?;
        write(&file("small"), syntax, classes / 10)?;
        let ([large], [small]) = (
            best_of(["oxcfpq"], &file("large"))?,
            best_of(["oxcfpq"], &file("small"))?,
        );
        let triples = large.triples / rdf_cost.triples;
        // OWL's mapping gives each restriction a type, and OBO's gives each term its identifier.
        if !(1.0..1.3).contains(&triples) {
            return Err(format!("{} gives {} triples", syntax.name, large.triples).into());
        }
        println!(
            "| {} | {} | {:.2} | {:.2} | {:.2} | {:.1}× | {:.1}× |",
            syntax.name,
            large.triples,
            large.seconds,
            triples * rdf_cost.seconds / large.seconds,
            triples * rdf_reading / reading_seconds(&file("large"))?,
            large.seconds / small.seconds,
            large.megabytes / small.megabytes,
        );
    }
    println!("\nA rate is triples a second over RDF/XML's, so more is better.");
    Ok(())
}

/// The time of a pair query that needs none of the triples, and so keeps none.
fn reading_seconds(path: &Path) -> Result<f64> {
    let grammar = path.with_file_name("none.cfg");
    std::fs::write(&grammar, "<urn:none>")?;
    let mut best = f64::INFINITY;
    for _ in 0..RUNS {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oxcfpq"));
        command
            .args(["pairs", "--count", "--grammar"])
            .arg(&grammar)
            .arg("--data")
            .arg(path);
        let started = Instant::now();
        let output = command.output()?;
        best = best.min(started.elapsed().as_secs_f64());
        if !output.status.success() {
            return Err(String::from_utf8(output.stderr)?.into());
        }
    }
    Ok(best)
}

fn write(path: &Path, syntax: &Syntax, classes: usize) -> Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    for run in syntax.runs {
        let [start, class, restriction] = run.map(|text| text.replace("$O", OBO));
        out.write_all(start.as_bytes())?;
        for number in 1..=classes {
            let mut text = class.clone() + if number % 3 == 0 { &restriction } else { "" };
            for (name, number) in [("$C", number), ("$P", number / 3), ("$W", number / 7)] {
                text = text.replace(name, &format!("{number:07}"));
            }
            out.write_all(text.as_bytes())?;
        }
    }
    out.write_all(syntax.end.as_bytes())?;
    Ok(out.flush()?)
}

/// Classes as in an OBO ontology: typed, labelled, with a parent and now and then a restriction.
pub fn write_ontology(path: &Path, classes: usize) -> Result<()> {
    let mut out = RdfSerializer::from_format(format_of(path)?)
        .with_prefix("obo", OBO)?
        .with_prefix("owl", OWL)?
        .with_prefix("rdfs", "http://www.w3.org/2000/01/rdf-schema#")?
        .for_writer(BufWriter::new(File::create(path)?));
    let class = |number: usize| NamedNode::new_unchecked(format!("{OBO}X_{number:07}"));
    let owl = |name: &str| NamedNode::new_unchecked(format!("{OWL}{name}"));
    for number in 1..=classes {
        let label = Literal::new_language_tagged_literal(format!("classe numéro {number}"), "fr")?;
        let comment = Literal::from(format!("What is called \"{number}\" & nothing else."));
        let mut triples = vec![
            Triple::new(class(number), rdf::TYPE, owl("Class")),
            Triple::new(class(number), rdfs::LABEL, label),
            Triple::new(class(number), rdfs::COMMENT, comment),
            Triple::new(class(number), rdfs::SUB_CLASS_OF, class(number / 3)),
        ];
        if number % 3 == 0 {
            let restriction = BlankNode::default();
            triples.extend([
                Triple::new(class(number), rdfs::SUB_CLASS_OF, restriction.clone()),
                Triple::new(restriction.clone(), owl("onProperty"), class(0)),
                Triple::new(restriction, owl("someValuesFrom"), class(number / 7)),
            ]);
        }
        for triple in &triples {
            out.serialize_triple(triple)?;
        }
    }
    Ok(out.finish()?.flush()?)
}
