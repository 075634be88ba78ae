/** Names for RDF terms: prefixed names, and labels fetched as they are needed. */

import * as api from "./api.js";
import { html } from "./dom.js";

/** @import { Overview, Term } from "./api.js" */

/** For data whose files declare no prefixes, as N-Triples cannot. */
const WELL_KNOWN = {
  dc: "http://purl.org/dc/elements/1.1/",
  dcterms: "http://purl.org/dc/terms/",
  foaf: "http://xmlns.com/foaf/0.1/",
  obo: "http://purl.obolibrary.org/obo/",
  schema: "https://schema.org/",
};
/** The commonest relations of OBO, which many files use without a label. */
const OBO_RELATIONS = new Map(Object.entries({
  BFO_0000050: "part of",
  BFO_0000051: "has part",
  RO_0002211: "regulates",
  RO_0002212: "negatively regulates",
  RO_0002213: "positively regulates",
}).map(([identifier, label]) => [WELL_KNOWN.obo + identifier, label]));
export const SUBCLASS = "http://www.w3.org/2000/01/rdf-schema#subClassOf";
const XSD = "http://www.w3.org/2001/XMLSchema#";
const LOCAL_NAME = /^[\p{L}\p{N}_](?:[\p{L}\p{N}_.-]*[\p{L}\p{N}_-])?$/u;
const MAX_SHOWN_CHARACTERS = 400;

/** @type {Map<string, string>} The prefixes that a text has to declare. */
export const dataPrefixes = new Map();
/** @type {Map<string, string>} */
let predeclared = new Map();
/** @type {Map<string, string>} */
let queryPrefixes = new Map();
/** @type {Map<string, string | null>} */
const labels = new Map();

/** Starts afresh, since the data has changed. @param {Overview} overview */
export function reset(overview) {
  predeclared = new Map(Object.entries(overview.predeclared));
  dataPrefixes.clear();
  for (const [prefix, iri] of [...Object.entries(overview.prefixes), ...Object.entries(WELL_KNOWN)]) {
    const known = predeclared.has(prefix) || dataPrefixes.has(prefix);
    if (!known && isWritable(iri)) dataPrefixes.set(prefix, iri);
  }
  labels.clear();
}

/** The query's own prefixes come before all others. @param {Map<string, string>} prefixes */
export function prefer(prefixes) {
  queryPrefixes = prefixes;
}

export const allPrefixes = () => new Map([...queryPrefixes, ...predeclared, ...dataPrefixes, ...queryPrefixes]);

/** Whether `iri` may stand between angle brackets in a query. @param {string} iri */
export const isWritable = (iri) => !/[\s<>"{}|^`\\[\]\p{Cc}]|%(?![\da-f]{2})|#.*#/iu.test(iri);

/** A prefixed name if there is one, else the IRI in brackets. @param {string} iri */
function shorten(iri, prefixes = allPrefixes()) {
  let best = `<${iri}>`;
  let bestLocal = iri;
  for (const [prefix, namespace] of prefixes) {
    const local = iri.slice(namespace.length);
    if (iri.startsWith(namespace) && LOCAL_NAME.test(local) && local.length < bestLocal.length) {
      [best, bestLocal] = [`${prefix}:${local}`, local];
    }
  }
  return best;
}

/** Writes `iri` for a new query, making up a prefix if its namespace has none. @param {string} iri */
export function write(iri) {
  const known = () => new Map([...predeclared, ...dataPrefixes]);
  const namespace = iri.slice(0, iri.length - localName(iri).length);
  if (shorten(iri, known()).startsWith("<") && namespace && LOCAL_NAME.test(localName(iri))) {
    const lastWord = /([a-z]+)[^a-z]*$/i.exec(namespace)?.[1]?.toLowerCase() ?? "";
    dataPrefixes.set(["", lastWord].find((it) => !known().has(it)) ?? `ns${dataPrefixes.size}`, namespace);
  }
  return shorten(iri, known());
}

/** Writes a prefixed name in full, in brackets, and leaves any other text as it is. @param {string} name */
export function expand(name) {
  const [, prefix, local] = /^([^\s:]*):(\S*)$/.exec(name) ?? [];
  const namespace = prefix === undefined ? undefined : allPrefixes().get(prefix);
  return namespace ? `<${namespace}${local}>` : name;
}

/** @param {string} iri */
const localName = (iri) => iri.slice(Math.max(...[..."#/:"].map((sign) => iri.lastIndexOf(sign))) + 1) || iri;

/**
 * Fetches the labels that `title` and `cell` show. A failure only leaves them out.
 * @param {(Term | null | undefined)[]} terms @param {AbortSignal} [signal]
 */
export async function fetchLabels(terms, signal) {
  const iris = terms.flatMap((term) => (term?.type === "uri" ? [term.value] : []));
  const wanted = [...new Set(iris)].filter((iri) => !labels.has(iri) && isWritable(iri));
  const batches = [];
  while (wanted.length > 0) batches.push(wanted.splice(0, 100));
  await Promise.allSettled(batches.map((batch) => fetchBatch(batch, signal)));
}

/** One row for each IRI, so that the answer fits a page. @param {string[]} iris @param {AbortSignal} [signal] */
async function fetchBatch(iris, signal) {
  const own = JSON.stringify(navigator.language.split("-")[0]);
  const stated = "?node rdfs:label|skos:prefLabel ?label";
  const query = `SELECT ?node (MIN(CONCAT(?rank, STR(?label))) AS ?best) {
    VALUES ?node { ${iris.map((iri) => `<${iri}>`).join(" ")} }
    LATERAL { { ${stated} } UNION { GRAPH ?graph { ${stated} } } }
    FILTER isLiteral(?label)
    BIND (IF(langMatches(LANG(?label), ${own}), "0", IF(LANG(?label) = "", "1",
          IF(langMatches(LANG(?label), "en"), "2", "3"))) AS ?rank)
  } GROUP BY ?node`;
  const { rows } = await api.page(query, 0, signal);
  for (const iri of iris) labels.set(iri, OBO_RELATIONS.get(iri) ?? null);
  for (const [node, best] of rows) {
    if (node?.type !== "uri" || best?.type !== "literal") continue;
    // A label in a foreign language says less than a name that is a word.
    const helps = !best.value.startsWith("3") || /\d/.test(localName(node.value));
    if (helps) labels.set(node.value, best.value.slice(1));
  }
}

/** @param {string} text */
const clip = (text) => (text.length > MAX_SHOWN_CHARACTERS ? `${text.slice(0, MAX_SHOWN_CHARACTERS)}…` : text);

/** The term much as SPARQL writes it. @param {Term} term @returns {string} */
export function name(term) {
  switch (term.type) {
    case "uri":
      return shorten(term.value);
    case "bnode":
      return `_:${term.value}`;
    case "literal":
      return `"${clip(term.value)}"`;
    case "triple":
      return `<<( ${[term.value.subject, term.value.predicate, term.value.object].map(name).join(" ")} )>>`;
  }
}

/** What a person would call the term. @param {Term} term */
export function title(term) {
  return term.type === "uri" ? clip(labels.get(term.value) || localName(term.value)) : name(term);
}

/** The term for a table. An IRI is never a link, since the data chose it. @param {Term} term */
export function cell(term) {
  if (term.type === "literal") {
    const type = term.datatype ?? `${XSD}string`;
    if (type.startsWith(XSD) && /#(?:integer|decimal|double|float|boolean)$/.test(type)) {
      return html("span", { class: "figure" }, clip(term.value));
    }
    const suffix = term["xml:lang"] ? `@${term["xml:lang"]}` : type !== `${XSD}string` && shorten(type);
    return html("span", { class: "term" }, html("bdi", {}, clip(term.value)), suffix && html("code", {}, suffix));
  }
  const label = term.type === "uri" && labels.get(term.value);
  const attributes = { class: "term", title: term.type === "uri" ? term.value : "" };
  return html("span", attributes, label && html("bdi", {}, clip(label)), html("code", {}, name(term)));
}
