/** Ties the parts of the workbench together. */

import * as api from "./api.js";
import * as compare from "./compare.js";
import * as completion from "./completion.js";
import { button, fill, find, html, markCurrent, notice, part } from "./dom.js";
import { findHierarchy, writeExamples } from "./examples.js";
import { grammarEditor, queryEditor } from "./grammar.js";
import * as node from "./node.js";
import * as picture from "./picture.js";
import * as plan from "./plan.js";
import * as results from "./results.js";
import * as syntax from "./syntax.js";
import * as terms from "./terms.js";
import { acceptFiles } from "./upload.js";

/** @import { Example, Hierarchy } from "./examples.js" */

const PANELS = /** @type {const} */ (["results", "plan", "compare"]);
const startField = find("start-from", HTMLInputElement);
/** @type {Hierarchy | undefined} What the examples are written around. */
let hierarchy;
/** The node that the user chose to start from, if any. */
let start = "";
let writable = false;
/** The query as an example or a link left it, which is no loss to replace. */
let givenQuery = "";
let givenGrammar = "";
const isUntouched = () => queryEditor.text === givenQuery && grammarEditor.text === givenGrammar;

/** @param {typeof PANELS[number]} chosen */
function showTab(chosen) {
  if (part(chosen).hidden) {
    picture.close();
    node.close();
  }
  for (const panel of PANELS) {
    const tab = part(`${panel}-tab`);
    tab.setAttribute("aria-selected", String(panel === chosen));
    tab.tabIndex = panel === chosen ? 0 : -1;
    part(panel).hidden = panel !== chosen;
  }
  if (chosen === "plan") void plan.show();
}

/** @param {string} title @param {string} story Backquotes mark code. */
function tell(title, story) {
  fill(part("story-title"), title);
  fill(part("story"), ...story.split("`").map((text, index) => (index % 2 ? html("code", {}, text) : text)));
}

/** Declares in the query the data's prefixes that it or its grammar uses, and gives plain SPARQL. */
function sparql() {
  const [query, grammar] = [queryEditor.text, syntax.usesGrammar(queryEditor.text) ? grammarEditor.text : ""];
  const untouched = isUntouched();
  queryEditor.prepend(syntax.missingDeclarations(`${query}\n${grammar}`, terms.dataPrefixes));
  // What only the grammar declares, the query still lacks.
  queryEditor.prepend(syntax.missingDeclarations(queryEditor.text, terms.dataPrefixes));
  if (untouched) givenQuery = queryEditor.text;
  terms.prefer(syntax.declaredPrefixes(queryEditor.text));
  return syntax.standalone(queryEditor.text, grammar);
}

/** @param {boolean} mayUpdate Only the user's own Run may. */
async function run(mayUpdate) {
  showTab("results");
  const text = sparql();
  const [query, grammar] = [queryEditor.text, grammarEditor.text];
  if (syntax.isBlank(text)) {
    results.clear("Write a query, or choose an example.");
    return;
  }
  if (syntax.isUpdate(text) && !mayUpdate) {
    results.clear("This is an update. It changes the data only if you press Run.");
    return;
  }
  if (mayUpdate) remember();
  const failure = await (syntax.isUpdate(text) ? results.runUpdate(text, () => survey(false)) : results.runQuery(text));
  const place = failure instanceof Error && /^the (?:query|update): line (\d+), column (\d+)/.exec(failure.message);
  if (place && query === queryEditor.text) {
    queryEditor.mark(syntax.locate(query, grammar, Number(place[1]), Number(place[2])));
  }
}

/** Puts the editors' texts in the address, where Back, Reload and a copied link find them. */
function remember() {
  const hash = `#${new URLSearchParams({ query: queryEditor.text, grammar: grammarEditor.text })}`;
  if (hash !== location.hash) history.pushState(null, "", hash);
}

/** @param {string} query @param {string} grammar */
function replaceTexts(query, grammar) {
  [queryEditor.text, grammarEditor.text] = [query, grammar];
  [givenQuery, givenGrammar] = [queryEditor.text, grammarEditor.text];
  markCurrent(part("examples"));
}

/** A link may come from anyone, so it runs nothing that writes or that reaches another server. */
function openLink() {
  const link = new URLSearchParams(location.hash.slice(1));
  if (!link.has("query")) return false;
  replaceTexts(link.get("query") ?? "", link.get("grammar") ?? "");
  tell("Query from a link", "Edit it, or choose an example to start afresh.");
  showTab("results");
  compare.reset("");
  // An escape could hide the keyword from us, but not from the server.
  const mayCall = /SERVICE|\\u/i.test(queryEditor.text + grammarEditor.text);
  if (mayCall) results.clear("This query may call another server. Press Run to run it.");
  else void run(false);
  return true;
}

/** @param {Example} example @param {HTMLElement} opener @param {boolean} runs */
function openExample(example, opener, runs) {
  if (!isUntouched()) remember();
  if (location.hash) history.pushState(null, "", location.pathname);
  replaceTexts(example.query, example.grammar);
  markCurrent(part("examples"), opener);
  tell(example.name, example.story);
  compare.reset(example.from);
  results.clear("Press Run to see the answer.");
  showTab(example.compares ? "compare" : "results");
  if (runs) void (example.compares ? compare.run() : run(false));
}

/** @param {api.NamedGrammar} grammar */
function grammarItem({ name, text, origin }) {
  const open = () => {
    if (!isUntouched()) remember();
    grammarEditor.text = givenGrammar = text.trimEnd();
    markCurrent(part("examples"));
    tell(`grammar:${name}`, "Its text is in the editor, to run as `$grammar`, to change or to compare. " +
      `Any client can use it by name: \`?x grammar:${name} ?y\`.`);
    grammarEditor.input.focus();
  };
  const summary = /^#\s*(.*)/.exec(text)?.[1] ?? "";
  const badge = origin !== "built in" && html("span", { class: "badge" }, origin);
  return html("li", {}, button({ title: summary }, open, name, badge));
}

/** Writes the examples anew, and gives each with its button. */
async function listExamples() {
  const examples = await writeExamples(hierarchy && { ...hierarchy, node: start || hierarchy.node }, writable);
  const listed = examples.map((example) => {
    /** @type {HTMLElement} */
    const opener = button({}, () => openExample(example, opener, true), example.name);
    return { example, opener };
  });
  fill(part("examples"), ...listed.map(({ opener }) => html("li", {}, opener)));
  return listed;
}

/** Writes the examples around a node, and runs the open one again. @param {string} name Nothing for any node. */
async function startFrom(name) {
  try {
    const term = name ? await api.resolve(terms.expand(name)) : undefined;
    if (term && (term.type !== "uri" || !terms.isWritable(term.value))) throw new Error(`A query cannot name ${name}.`);
    start = term?.type === "uri" ? term.value : "";
    const open = part("examples").querySelector("[aria-current]")?.textContent;
    const listed = await listExamples();
    const chosen = listed.find(({ example }) => example.name === open) ?? listed[0];
    if (chosen) openExample(chosen.example, chosen.opener, true);
    startField.value = term ? terms.title(term) : "";
  } catch (error) {
    showTab("results");
    fill(part("messages"), notice("error", error));
  }
}

/**
 * Looks at the server and its data, at the start and after each write.
 * @param {boolean} opens Whether to open the link or the first example, unless the user has typed.
 */
async function survey(opens) {
  try {
    const overview = await api.overview();
    terms.reset(overview);
    completion.reset(overview);
    writable = overview.writable;
    part("choose-file").hidden = !overview.writable;
    part("token-field").hidden = !(overview.writable && overview.needsToken);
    fill(part("grammars"), ...overview.grammars.map(grammarItem));
    const linked = opens && !queryEditor.text && openLink();
    hierarchy = await findHierarchy();
    part("start-form").hidden = !hierarchy;
    const [first] = await listExamples();
    if (first?.example.light) void completion.warmUp();
    if (first && opens && !linked && !location.hash && isUntouched()) openExample(first.example, first.opener, first.example.light);
  } catch (error) {
    part("messages").append(notice("error", error));
  }
}

/** @param {string} id The button's. @param {() => string} text */
function copyOnClick(id, text) {
  const label = part(id).textContent;
  part(id).addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(text());
      fill(part(id), "Copied");
      setTimeout(() => fill(part(id), label), 1500);
    } catch {
      // Browsers give the clipboard only to pages on loopback or HTTPS.
      prompt("Copy this:", text());
    }
  });
}

copyOnClick("copy-sparql", sparql);
copyOnClick("copy-link", () => {
  remember();
  return location.href;
});
part("run").addEventListener("click", () => run(true));
part("cancel").addEventListener("click", results.cancel);
PANELS.forEach((panel, index) => {
  part(`${panel}-tab`).addEventListener("click", () => showTab(panel));
  part(`${panel}-tab`).addEventListener("keydown", ({ key }) => {
    if (key !== "ArrowLeft" && key !== "ArrowRight") return;
    const other = PANELS.at((index + (key === "ArrowLeft" ? -1 : 1)) % PANELS.length) ?? panel;
    showTab(other);
    part(`${other}-tab`).focus();
  });
});
completion.inEditor(grammarEditor);
completion.inEditor(queryEditor);
completion.inNodeField(startField, () => startFrom(startField.value));
part("start-form").addEventListener("submit", (event) => {
  event.preventDefault();
  void startFrom(startField.value.trim());
});
part("start-here").addEventListener("click", () => startFrom(`<${node.current()?.value}>`));
addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    results.cancel();
    plan.cancel();
    compare.cancel();
  } else if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    const comparing = !part("compare").hidden && event.target !== queryEditor.input;
    void (comparing ? compare.run() : run(true));
  }
});
addEventListener("hashchange", openLink);
plan.reset("");
acceptFiles(() => survey(true));
void survey(true);
