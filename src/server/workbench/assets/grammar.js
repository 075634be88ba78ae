/** The grammar editor: checks as one types, and shows the normal form. */

import * as api from "./api.js";
import { fill, part } from "./dom.js";
import { Editor, coloured } from "./editor.js";
import { declaredPrefixes, isBlank, missingDeclarations, operands } from "./syntax.js";
import { dataPrefixes } from "./terms.js";

/** Milliseconds without a key before the grammar is checked. */
const PAUSE = 180;

export const queryEditor = new Editor("query");
export const grammarEditor = new Editor("grammar");

const checking = new api.Latest();
const toggle = part("show-normal-form");

// The grammar sees the query's prefixes, so a change to either can mend or break it.
grammarEditor.onChange = queryEditor.onChange = () => {
  const signal = checking.start();
  setTimeout(() => signal.aborted || check(signal), PAUSE);
};
toggle.addEventListener("click", () => {
  const open = toggle.getAttribute("aria-expanded") !== "true";
  toggle.setAttribute("aria-expanded", String(open));
  part("normal-form").hidden = !open;
});

/** The declarations, from the query and from the data, that `text` needs to stand alone. */
export function prologue(text = grammarEditor.text) {
  const bases = operands(queryEditor.text, "BASE").map((iri) => `BASE ${iri}\n`);
  const known = new Map([...dataPrefixes, ...declaredPrefixes(queryEditor.text)]);
  return bases.join("") + missingDeclarations(text, known);
}

/** @param {"ok" | "error" | "warning" | "hint"} kind @param {string} message @param {string} normalForm */
function report(kind, message, normalForm = "# Only a valid grammar has a normal form.") {
  part("grammar-status").className = `verdict ${kind}`;
  fill(part("grammar-status"), message);
  fill(part("normal-form"), ...coloured(normalForm));
}

/** @param {AbortSignal} signal */
async function check(signal) {
  const [before, text] = [prologue(), grammarEditor.text];
  if (isBlank(text)) {
    report("hint", "A rule's body is a property path that may name rules.");
    return;
  }
  try {
    const verdict = await api.check(before + text, signal);
    if ("error" in verdict) {
      const { message, help, range } = verdict.error;
      const [from = -1, to = -1] = range?.map((offset) => offset - before.length) ?? [];
      const line = from < 0 ? "" : `Line ${text.slice(0, from).split("\n").length}: `;
      grammarEditor.mark(from < 0 ? null : [from, to]);
      report("error", `${line}${message}${help ? `; ${help}` : ""}`);
    } else {
      const { warnings, notes, normalForm } = verdict;
      grammarEditor.mark(null);
      const lines = [warnings.join("\n") || "The grammar is valid.", ...notes.map((note) => `Note: ${note}`)];
      report(warnings.length ? "warning" : "ok", lines.join("\n"), normalForm);
    }
  } catch (error) {
    if (!signal.aborted) report("error", error instanceof Error ? error.message : String(error));
  }
}
