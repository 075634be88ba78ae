/** Shows how the server evaluates the query whose results are on show, as `--explain` prints it. */

import * as api from "./api.js";
import { fill, html, notice, part } from "./dom.js";

const explaining = new api.Latest();
/** The query to explain, and whether the tab has its plan or awaits it. */
let [query, isExplained] = ["", false];

/** @param {string} text A query that has run, or nothing. */
export function reset(text) {
  explaining.cancel();
  [query, isExplained] = [text, false];
  fill(part("plan"), html("p", { class: "hint" }, "The plan of a query appears here once it has run."));
  if (!part("plan").hidden) void show();
}

export function cancel() {
  explaining.cancel();
  if (!part("plan").querySelector(".busy")) return;
  isExplained = false;
  fill(part("plan"), html("p", { class: "hint" }, "Cancelled."));
}

/** Explaining runs the query again, so it waits until the tab is opened. */
export async function show() {
  if (!query || isExplained) return;
  isExplained = true;
  const signal = explaining.start();
  fill(part("plan"), html("p", { class: "hint busy" }, "Explaining…"));
  try {
    const { plan, complete } = await api.explain(query, signal);
    const remark = `From a second run${complete ? "" : ", stopped early"}. What the first one computed is cached, and takes no time.`;
    fill(part("plan"), html("pre", { tabindex: 0 }, plan), html("p", { class: "hint" }, remark));
  } catch (error) {
    if (!signal.aborted) fill(part("plan"), notice("error", error));
  }
}
