/** The card of one node: its label, its definition and its neighbours, each of which opens in turn. */

import * as api from "./api.js";
import { button, fill, find, html, notice, number, part } from "./dom.js";
import { SUBCLASS, cell, fetchLabels, name, title } from "./terms.js";

/** @import { Description, EdgeGroup, Term } from "./api.js" */

/** A longer list of neighbours is folded. */
const SHOWN_AT_FIRST = 6;

const fetching = new api.Latest();
const back = find("node-back", HTMLButtonElement);
/** @type {Term[]} The nodes that led here, the one on show last. */
let trail = [];
/** @type {Element | null} What had the focus when the card opened. */
let origin = null;

back.addEventListener("click", () => follow(trail.slice(0, -1)));
part("close-node").addEventListener("click", () => {
  close();
  if (origin instanceof HTMLElement || origin instanceof SVGElement) origin.focus();
});

/** @param {Term} term */
export const isNode = (term) => term.type === "uri" || term.type === "bnode";

/** The node on show. */
export const current = () => trail.at(-1);

/** The term for a table. A click on a node opens its card. @param {Term} term @param {(term: Term) => unknown} open */
export const opener = (term, open = show) => (isNode(term) ? button({ class: "node-link" }, () => open(term), cell(term)) : cell(term));

/** @param {Term} term */
export function show(term) {
  origin = document.activeElement;
  return follow([term]);
}

export function close() {
  fetching.cancel();
  trail = [];
  part("node").hidden = true;
}

/** @param {Term[]} nodes */
async function follow(nodes) {
  const term = nodes.at(-1);
  if (!term) return;
  const signal = fetching.start();
  let content;
  try {
    const description = await api.describe(term.type === "uri" ? `<${term.value}>` : name(term), signal);
    const groups = [...description.outgoing, ...description.incoming];
    await fetchLabels([term, ...groups.flatMap(({ predicate, terms }) => [predicate, ...terms])], signal);
    content = details(description, title(term));
  } catch (error) {
    content = [notice("error", error)];
  }
  if (signal.aborted) return;
  trail = nodes;
  const heading = html("h3", { tabindex: -1 }, html("bdi", {}, title(term)));
  fill(part("node-details"), heading, html("code", { class: "hint" }, term.type === "uri" ? term.value : name(term)), ...content);
  back.hidden = trail.length < 2;
  part("start-here").hidden = term.type !== "uri" || part("start-form").hidden;
  part("node").hidden = false;
  part("node-details").scrollTop = 0;
  heading.focus({ preventScroll: true });
  part("node").scrollIntoView({ block: "nearest", behavior: "smooth" });
}

/** @param {Description} description @param {string} label */
function details({ definition, outgoing, incoming }, label) {
  /** @param {EdgeGroup} group */
  const isNew = ({ terms }) => terms.some(({ value }) => value !== label && value !== definition);
  const isUnknown = !definition && outgoing.length + incoming.length === 0;
  return [
    definition && html("p", { class: "definition" }, html("bdi", {}, definition)),
    isUnknown && html("p", { class: "hint" }, "The data has no edge at this node."),
    edges("From this node", outgoing.filter(isNew)),
    edges("To this node", incoming),
  ];
}

/** The hierarchy comes first, then restrictions, other nodes, and texts. @param {EdgeGroup} group */
const rank = ({ predicate, some, terms }) => [predicate.value === SUBCLASS, some, terms.some(isNode), true].indexOf(true);

/** @param {string} heading @param {EdgeGroup[]} groups */
function edges(heading, groups) {
  const rows = groups.toSorted((a, b) => rank(a) - rank(b)).flatMap((group) => [
    html("dt", { title: name(group.predicate) }, html("bdi", {}, title(group.predicate).replace(/_(?=\p{L})/gu, " ")), group.some && html("i", {}, " some")),
    html("dd", {}, neighbours(group)),
  ]);
  return rows.length > 0 && html("section", {}, html("h2", {}, heading), html("dl", {}, ...rows));
}

/** @param {EdgeGroup} group */
function neighbours({ terms, more }) {
  const sorted = terms.toSorted((a, b) => title(a).localeCompare(title(b)));
  const items = sorted.map((term) => html("li", {}, opener(term, (next) => follow([...trail, next]))));
  if (more) items.push(html("li", { class: "hint" }, "There are more. A query lists them all."));
  if (items.length <= SHOWN_AT_FIRST + 1) return html("ul", {}, ...items);
  const rest = `${number(terms.length - SHOWN_AT_FIRST)}${more ? "+" : ""} more`;
  const unfold = button({ class: "quiet" }, () => fill(list, ...items), rest);
  /** @type {HTMLElement} */
  const list = html("ul", {}, ...items.slice(0, SHOWN_AT_FIRST), html("li", {}, unfold));
  return list;
}
