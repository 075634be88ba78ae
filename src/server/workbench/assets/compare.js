/** Compares the editor's grammar with a property path. */

import * as api from "./api.js";
import { inNodeField } from "./completion.js";
import { button, counted, duration, fill, find, html, notice, number, part } from "./dom.js";
import { coloured } from "./editor.js";
import { grammarEditor, prologue, queryEditor } from "./grammar.js";
import * as picture from "./picture.js";
import { isBlank, operands } from "./syntax.js";
import { expand, fetchLabels, title } from "./terms.js";

/** @import { Comparison, Difference } from "./api.js" */

const comparing = new api.Latest();
const [path, from] = [find("compare-path", HTMLInputElement), find("compare-from", HTMLInputElement)];
const output = part("comparison");
const introduction = [...output.children];

part("compare-form").addEventListener("submit", (event) => {
  event.preventDefault();
  void run();
});
part("compare-cancel").addEventListener("click", cancel);
inNodeField(from);

export function cancel() {
  comparing.cancel();
  if (!part("compare-cancel").hidden) fill(output, html("p", { class: "hint" }, "Cancelled."));
  part("compare-cancel").hidden = true;
}

/** @param {string} source The node to compare from, or nothing for all. */
export function reset(source) {
  cancel();
  [path.value, from.value] = ["", source];
  fill(output, ...introduction);
}

export async function run() {
  const signal = comparing.start();
  picture.close();
  fill(output, html("p", { class: "hint busy" }, "Comparing…"));
  part("compare-cancel").hidden = false;
  try {
    if (isBlank(grammarEditor.text)) throw new Error("Write a grammar first, or choose a named one.");
    const form = {
      grammar: prologue(`${grammarEditor.text}\n${path.value}`) + grammarEditor.text,
      path: path.value.trim(),
      from: expand(from.value.trim()),
      "default-graph-uri": expand(operands(queryEditor.text, "FROM")[0] ?? "").replace(/^<|>$/g, ""),
    };
    const comparison = await api.compare(form, signal);
    const examples = [...comparison.examples.only_path, ...comparison.examples.only_grammar];
    await fetchLabels(examples.flatMap(({ source, target }) => [source, target]), signal);
    signal.throwIfAborted();
    show(comparison);
  } catch (error) {
    if (signal.aborted) return;
    fill(output, notice("error", error));
  }
  part("compare-cancel").hidden = true;
}

/** @param {Comparison} comparison */
function verdict({ exact, only_path, only_grammar, grammar_pairs, path_stopped }) {
  if (only_path === null || only_grammar === null) {
    return `Oxigraph did not finish the path: ${path_stopped}. The grammar relates ${counted(grammar_pairs, "pair")}.`;
  }
  if (exact) return "This path says exactly what the grammar says, so a property path is enough.";
  const faults = [
    only_path > 0 && `adds ${counted(only_path, "pair")} that the grammar rejects`,
    only_grammar > 0 && `misses ${counted(only_grammar, "pair")} that the grammar finds`,
  ].filter(Boolean);
  return faults.length ? `The path ${faults.join(", and ")}.` : "On this data, the path and the grammar agree.";
}

/** @param {Comparison} comparison */
function show(comparison) {
  const shares = [
    { kind: "only-grammar", name: "only the grammar", pairs: comparison.only_grammar ?? 0 },
    { kind: "both", name: "both", pairs: comparison.both ?? 0 },
    { kind: "only-path", name: "only the path", pairs: comparison.only_path ?? 0 },
  ];
  const segments = shares.filter(({ pairs }) => pairs > 0).map(({ kind, pairs }) => {
    const segment = html("span", { class: kind });
    segment.style.flexGrow = String(pairs);
    return segment;
  });
  const counts = shares.map(({ kind, name, pairs }) => html("p", { class: kind }, html("b", {}, number(pairs)), name));
  const times = `Grammar ${duration(comparison.grammar_seconds)}, path on Oxigraph ${duration(comparison.path_seconds)}`;
  fill(
    output,
    html("p", { class: "compared" }, comparison.derived ? "Nearest path " : "Path ", html("code", {}, ...coloured(comparison.path))),
    html("h3", {}, verdict(comparison)),
    comparison.both !== null && html("div", { class: "shares", "aria-hidden": "true" }, ...segments),
    comparison.both !== null && html("div", { class: "counts" }, ...counts),
    differences("Only the path relates", comparison.examples.only_path),
    differences("Only the grammar relates", comparison.examples.only_grammar),
    html("p", { class: "hint" }, times),
  );
  const first = [...comparison.examples.only_path, ...comparison.examples.only_grammar].find((it) => it.path);
  const opener = output.querySelector("button.path");
  if (first?.path && opener) void picture.show(first.path, opener, false);
}

/** @param {string} heading @param {Difference[]} examples */
function differences(heading, examples) {
  const items = examples.map(({ source, target, path }) => {
    const pair = html("span", { class: "pair" }, html("bdi", {}, title(source)), " → ", html("bdi", {}, title(target)));
    if (!path) return html("li", {}, pair);
    const shape = html("span", { class: "hint" }, picture.shape(path));
    /** @type {HTMLElement} */
    const opener = button({ class: "path" }, () => picture.show(path, opener), picture.outline(path), pair, shape);
    return html("li", {}, opener);
  });
  return items.length > 0 && html("section", {}, html("h2", {}, heading), html("ul", {}, ...items));
}
