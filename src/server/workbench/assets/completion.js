/** What can complete the text before the cursor: terms of the data, prefixes, rules and our own names. */

import * as api from "./api.js";
import { grammarEditor, queryEditor } from "./grammar.js";
import { offer } from "./popup.js";
import { declaredPrefixes, ruleNames, tokens } from "./syntax.js";
import * as terms from "./terms.js";

/**
 * @import { Editor } from "./editor.js"
 * @import { Choice } from "./popup.js"
 * @import { Token } from "./syntax.js"
 */

/** Fewer letters open the list only on Ctrl-Space. */
const MIN_LETTERS = 2;
/** The words that a term may follow. They are no part of its label. */
const BEFORE_A_TERM = /^(?:a|not|epsilon|true|false|DESCRIBE|FROM|GRAPH|INTO|NAMED|SERVICE|USING|WITH)$/;
/** While one of these is typed, the list stays shut. */
const KEYWORDS = ("SELECT CONSTRUCT DESCRIBE ASK WHERE FILTER OPTIONAL UNION MINUS GRAPH SERVICE BIND VALUES LATERAL " +
  "EXISTS NOT IN AS DISTINCT ORDER GROUP BY HAVING LIMIT OFFSET ASC DESC COUNT SUM MIN MAX AVG PREFIX BASE FROM NAMED " +
  "INSERT DELETE DATA UNDEF TRUE FALSE EPSILON").split(" ");
const OWN_NAMES = {
  query: ["path", "allPaths", "step", "reaches", "text", "grammars"],
  grammar: ["isIRI", "isBlank", "isLiteral"],
};

/** @type {string[]} */
let namedGrammars = [];

/** @param {api.Overview} overview */
export function reset(overview) {
  namedGrammars = overview.grammars.map(({ name }) => name);
}

/** Lets the server build its index before the first key. */
export const warmUp = () => api.complete({ text: "" }).catch(() => {});

/** @param {Editor} editor */
export function inEditor(editor) {
  offer(editor.input, { choices: (asked) => editorChoices(editor, asked), place: (offset) => editor.place(offset) });
}

/** For a field that holds one node. @param {HTMLInputElement} field @param {() => void} [onChosen] */
export function inNodeField(field, onChosen) {
  const choices = async () => {
    const text = field.value.trim();
    if (text.length < MIN_LETTERS) return [];
    return termChoices(await api.complete(searchFor(text)), 0);
  };
  offer(field, { choices, place: () => field.getBoundingClientRect(), onChosen });
}

/** After a known prefix, only its namespace is searched. @param {string} text */
function searchFor(text) {
  const [, prefix, rest = ""] = /^([^\s:]*):(.*)$/.exec(text) ?? [];
  const namespace = prefix === undefined ? undefined : terms.allPrefixes().get(prefix);
  return namespace ? { text: rest, namespace } : { text };
}

/** @param {api.Match[]} matches @param {number} from @returns {Choice[]} */
function termChoices(matches, from) {
  return matches.filter(({ iri }) => terms.isWritable(iri)).map(({ iri, label, synonym, predicate }) => {
    const text = terms.name({ type: "uri", value: iri });
    const title = synonym && label ? `${label} (${synonym})` : (label ?? synonym ?? text);
    return { text, from, title, detail: title === text ? "" : text, kind: predicate ? "predicate" : undefined };
  });
}

/** @param {string[]} names @param {string} typed @param {number} from @param {string} kind @returns {Choice[]} */
function startingWith(names, typed, from, kind) {
  const matching = names.filter((name) => name.toLowerCase().startsWith(typed.toLowerCase()));
  return matching.map((text) => ({ text, from, title: text, detail: "", kind }));
}

/** @param {Editor} editor @param {boolean} asked @returns {Promise<Choice[]>} */
async function editorChoices(editor, asked) {
  const cursor = editor.input.selectionEnd;
  const before = tokens(editor.text.slice(0, cursor));
  const last = before.at(-1);
  const isDeclaration = before.at(-3)?.text.toUpperCase() === "PREFIX";
  if (isDeclaration || /^[\p{L}\p{N}_]/u.test(editor.text.slice(cursor))) return [];
  const own = editor === grammarEditor ? grammarEditor.text : "";
  terms.prefer(declaredPrefixes(`${queryEditor.text}\n${own}`));

  if (last?.kind === "name") {
    const choices = await nameChoices(last, editor === grammarEditor);
    return choices.some(({ text }) => text === last.text) && !asked ? [] : choices;
  }
  const rules = ruleNames(own);
  const from = phraseStart(before, rules) ?? cursor;
  const phrase = editor.text.slice(from, cursor);
  const prefixes = [...terms.allPrefixes().keys()].filter(Boolean).map((prefix) => `${prefix}:`);
  const known = [...startingWith(rules, phrase, from, "rule"), ...startingWith(prefixes, phrase, from, "prefix")];
  if (!asked) {
    const isOwnWord = rules.includes(phrase) || isKeyword(phrase.trim().split(/\s/)[0] ?? "", phrase);
    if (isOwnWord || !/\p{L}/u.test(phrase) || isInString(before, from)) return [];
    if (phrase.length < MIN_LETTERS) return known.filter(({ kind }) => kind === "rule" && phrase !== "a");
  }
  return [...known, ...termChoices(await api.complete({ text: phrase }), from)];
}

/** Whether `phrase` is a keyword, or begins with the `first` letters of one in capitals. @param {string} first @param {string} phrase */
function isKeyword(first, phrase) {
  return KEYWORDS.some((keyword) => keyword.startsWith(first) || keyword === phrase.trim().toUpperCase());
}

/** An open string has no token, so its quote stands alone on the line. @param {Token[]} before @param {number} from */
function isInString(before, from) {
  const lineStart = before.findLast(({ kind, text }) => kind === "space" && text.includes("\n"))?.start ?? 0;
  return before.some(({ text, start }) => start >= lineStart && start < from && (text === '"' || text === "'"));
}

/** @param {Token} name A prefixed name, or an identifier such as `GO:00069`. @param {boolean} inGrammar */
async function nameChoices({ text, start }, inGrammar) {
  if (text.startsWith("cfpq:")) {
    return startingWith(OWN_NAMES[inGrammar ? "grammar" : "query"].map((name) => `cfpq:${name}`), text, start, "");
  }
  if (text.startsWith("grammar:")) {
    return inGrammar ? [] : startingWith(namedGrammars.map((name) => `grammar:${name}`), text, start, "");
  }
  return termChoices(await api.complete(searchFor(text)), start);
}

/**
 * Where the words before the cursor begin, which may be the start of a label.
 * @param {Token[]} before @param {string[]} rules
 */
function phraseStart(before, rules) {
  /** @param {Token} token */
  const isPart = ({ kind, text }) => kind === "word" || kind === "number" || text === "-" || text === " ";
  const run = before.slice(before.findLastIndex((token) => !isPart(token)) + 1);
  /** @param {Token} token @param {number} index */
  const begins = ({ kind, text }, index) =>
    (kind === "word" || kind === "number") &&
    (index === run.length - 1 || !(BEFORE_A_TERM.test(text) || rules.includes(text)));
  return run.find(begins)?.start;
}
