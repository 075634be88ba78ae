/** Just enough of the syntax of queries and grammars to colour them and to put them together. */

/** @typedef {{kind: string, text: string, start: number}} Token */

const KINDS = Object.entries({
  space: /\s+/u,
  comment: /#.*/u,
  string: /"""(?:[^\\]|\\.)*?"""|'''(?:[^\\]|\\.)*?'''|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/u,
  iri: /<[^\s<>"{}|^`]*>/u,
  arrow: /->|→|::=/u,
  variable: /[?$][\p{L}\p{N}_]+/u,
  name: /(?:[\p{L}_][\p{L}\p{N}_.-]*)?:(?!:=)(?:[\p{L}\p{N}_:%-]|\\.|\.(?=[\p{L}\p{N}_]))*/u,
  word: /[\p{L}_][\p{L}\p{N}_]*/u,
  number: /\d+(?:\.\d+)?/u,
  sign: /[^]/u,
});
const TOKEN = new RegExp(KINDS.map(([, pattern]) => `(${pattern.source})`).join("|"), "gu");
const UPDATE_WORDS = /^(?:INSERT|DELETE|LOAD|CLEAR|DROP|CREATE|ADD|MOVE|COPY|WITH)$/i;

/** Every character of `text` is in one token. @param {string} text @returns {Token[]} */
export function tokens(text) {
  return Array.from(text.matchAll(TOKEN), (match) => ({
    kind: KINDS.find((_, group) => match[group + 1] !== undefined)?.[0] ?? "sign",
    text: match[0],
    start: match.index,
  }));
}

/** @param {string} text */
const meaningful = (text) => tokens(text).filter(({ kind }) => kind !== "space" && kind !== "comment");

/** @param {string} text */
export const isBlank = (text) => meaningful(text).length === 0;

/** @param {string} text */
export const isUpdate = (text) => tokens(text).some((it) => it.kind === "word" && UPDATE_WORDS.test(it.text));

/** @param {string} query */
export const usesGrammar = (query) => tokens(query).some(({ text }) => text === "$grammar");

/** The PREFIX declarations in `text`. @param {string} text */
export function declaredPrefixes(text) {
  /** @type {Map<string, string>} */
  const prefixes = new Map();
  meaningful(text).forEach((token, index, all) => {
    const [name, iri] = [all[index + 1], all[index + 2]];
    if (token.text.toUpperCase() === "PREFIX" && name?.kind === "name" && iri?.kind === "iri") {
      prefixes.set(name.text.slice(0, -1), iri.text.slice(1, -1));
    }
  });
  return prefixes;
}

/** The heads of a grammar's rules, each once. @param {string} grammar */
export function ruleNames(grammar) {
  const heads = meaningful(grammar).filter(({ kind }, index, all) => kind === "word" && all[index + 1]?.kind === "arrow");
  return [...new Set(heads.map(({ text }) => text))];
}

/** The IRIs or prefixed names that follow `keyword`. @param {string} text @param {string} keyword */
export function operands(text, keyword) {
  return meaningful(text)
    .filter(({ kind }, index, all) => /iri|name/.test(kind) && all[index - 1]?.text.toUpperCase() === keyword)
    .map((token) => token.text);
}

/**
 * Declarations for those of the `known` prefixes that `text` uses and does not declare.
 * @param {string} text @param {Map<string, string>} known
 */
export function missingDeclarations(text, known) {
  const declared = declaredPrefixes(text);
  const names = tokens(text).filter(({ kind }) => kind === "name");
  const used = new Set(names.map((name) => name.text.slice(0, name.text.indexOf(":"))));
  const missing = [...used].filter((prefix) => known.has(prefix) && !declared.has(prefix));
  return missing.map((prefix) => `PREFIX ${prefix}: <${known.get(prefix)}>\n`).join("");
}

/**
 * The tokens of `query`, each with the text that is sent for it: `$grammar` becomes a string
 * literal. It stays on one line, so that the server's line numbers are the editor's.
 * @param {string} query @param {string} grammar
 */
function substitute(query, grammar) {
  const literal = JSON.stringify(grammar);
  return tokens(query).map((token) => ({ token, sent: token.text === "$grammar" ? literal : token.text }));
}

/** Plain SPARQL, for any client. @param {string} query @param {string} grammar */
export const standalone = (query, grammar) => substitute(query, grammar).map(({ sent }) => sent).join("");

/**
 * The range in `query` of the token at a place in its standalone form.
 * @param {string} query @param {string} grammar @param {number} line @param {number} column
 * @returns {[number, number]}
 */
export function locate(query, grammar, line, column) {
  const lines = standalone(query, grammar).split("\n").slice(0, line);
  const before = [...(lines.pop() ?? "")].slice(0, column - 1).join("");
  let offset = [...lines, before].join("\n").length;
  for (const { token, sent } of substitute(query, grammar)) {
    offset -= sent.length;
    if (offset < 0) return [token.start, token.start + token.text.length];
  }
  return [query.length, query.length];
}
