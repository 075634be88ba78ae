/** Runs a query or an update, and shows one page of the answer at a time. */

import * as api from "./api.js";
import { button, counted, duration, fill, find, html, notice, number, part } from "./dom.js";
import * as node from "./node.js";
import * as picture from "./picture.js";
import * as plan from "./plan.js";
import { fetchLabels } from "./terms.js";

/** @import { Page, Step, Term } from "./api.js" */

const TABLE_FORMATS = [
  { name: "CSV", suffix: "csv", format: "text/csv" },
  { name: "TSV", suffix: "tsv", format: "text/tab-separated-values" },
  { name: "JSON", suffix: "json", format: "application/sparql-results+json" },
  { name: "XML", suffix: "xml", format: "application/sparql-results+xml" },
  { name: "Excel", suffix: "xlsx", format: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet" },
];
const GRAPH_FORMATS = [
  { name: "Turtle", suffix: "ttl", format: "text/turtle" },
  { name: "N-Triples", suffix: "nt", format: "application/n-triples" },
  { name: "RDF/XML", suffix: "rdf", format: "application/rdf+xml" },
  { name: "JSON-LD", suffix: "jsonld", format: "application/ld+json" },
];
/** The longest path that is drawn unasked, if there is a choice: it fits beside the table. */
const EDGES_AT_A_GLANCE = 8;

const fetching = new api.Latest();
const counting = new api.Latest();
const [previous, next] = [find("previous-page", HTMLButtonElement), find("next-page", HTMLButtonElement)];
/** The query on show. `offsets` has those of the pages so far, the one shown last. */
let answer = { query: "", offsets: [0], end: 0, seconds: 0 };
/** @type {Set<AbortSignal>} */
const underWay = new Set();

previous.addEventListener("click", () => turnTo(answer.offsets.slice(0, -1)));
next.addEventListener("click", () => turnTo([...answer.offsets, answer.end]));

export function cancel() {
  if (part("status").classList.contains("busy")) setStatus("Cancelled.");
  fetching.cancel();
  counting.cancel();
}

/** Takes the last answer off the page. @param {string} status */
export function clear(status) {
  cancel();
  setStatus(status);
  picture.close();
  node.close();
  plan.reset("");
  for (const id of ["messages", "downloads", "table"]) fill(part(id));
  part("table").hidden = part("pager").hidden = true;
}

/** @param {import("./dom.js").Child[]} content */
function setStatus(...content) {
  part("status").classList.remove("busy");
  fill(part("status"), ...content);
}

/**
 * Does `work` with the Cancel button on, and shows its error unless it was cancelled.
 * @param {api.Latest} latest @param {(signal: AbortSignal) => Promise<void>} work
 * @returns {Promise<unknown>} The error that was shown, if any.
 */
async function cancellable(latest, work) {
  const signal = latest.start();
  const cancelButton = find("cancel", HTMLButtonElement);
  underWay.add(signal);
  cancelButton.disabled = false;
  try {
    await work(signal);
    return null;
  } catch (error) {
    if (signal.aborted) return null;
    if (part("status").classList.contains("busy")) setStatus("Failed.");
    part("messages").append(notice("error", error));
    return error;
  } finally {
    underWay.delete(signal);
    cancelButton.disabled = underWay.size === 0;
  }
}

/** @param {(signal: AbortSignal) => Promise<void>} work */
function start(work) {
  clear("Running…");
  part("status").classList.add("busy");
  return cancellable(fetching, work);
}

/** @param {string} text @param {() => void} onDone */
export function runUpdate(text, onDone) {
  return start(async (signal) => {
    const started = performance.now();
    await api.update(text, signal);
    setStatus(html("b", {}, "Updated"), ` in ${duration((performance.now() - started) / 1000)}`);
    onDone();
  });
}

/** @param {string} query */
export function runQuery(query) {
  return start(async (signal) => {
    const page = await showPage(query, [0], signal);
    answer.seconds = page.seconds;
    plan.reset(query);
    fill(part("messages"), ...page.warnings.map((warning) => notice("warning", warning)));
    const downloads = (page.form === "graph" ? GRAPH_FORMATS : TABLE_FORMATS).map(({ name, ...file }) =>
      button({ class: "quiet", "aria-label": `Download as ${name}` }, () => api.download({ query, ...file }), name),
    );
    fill(part("downloads"), html("span", { class: "hint" }, "Download"), ...downloads);
    if (page.more) void count(page.rows.length, false);
    else showCount(counted(page.rows.length, page.form === "graph" ? "triple" : "row"));
  });
}

/** @param {string} rows @param {import("./dom.js").Child} [rest] */
function showCount(rows, rest) {
  setStatus(html("b", {}, rows), ` · ${part("pager").hidden ? "" : "first page in "}${duration(answer.seconds)} `, rest);
}

/** Counts on the server, while the first page can be read already. @param {number} known @param {boolean} all */
async function count(known, all) {
  const pending = html("span", { class: "hint busy" }, "counting");
  showCount(`Over ${number(known)} rows`, pending);
  let result = { rows: known, complete: false };
  await cancellable(counting, async (signal) => {
    result = await api.count(answer.query, all, signal);
  });
  if (!pending.isConnected) return;
  const rows = result.complete ? result.rows : Math.max(result.rows, known);
  const again = button({ class: "quiet" }, () => count(rows, true), "Count all");
  showCount(`${result.complete ? "" : "Over "}${number(rows)} rows`, !result.complete && again);
}

/** @param {number[]} offsets */
function turnTo(offsets) {
  return cancellable(fetching, async (signal) => void (await showPage(answer.query, offsets, signal)));
}

/** @param {string} query @param {number[]} offsets @param {AbortSignal} signal */
async function showPage(query, offsets, signal) {
  const offset = offsets.at(-1) ?? 0;
  const page = await api.page(query, offset, signal);
  await fetchLabels(page.rows.flat(), signal);
  signal.throwIfAborted();
  answer = { ...answer, query, offsets, end: offset + page.rows.length };
  showTable(page, offset);
  fill(part("page-rows"), `Rows ${number(offset + 1)}–${number(answer.end)}`);
  previous.disabled = offset === 0;
  next.disabled = !page.more;
  part("pager").hidden = previous.disabled && next.disabled;
  return page;
}

/** @param {Page} page @param {number} offset */
function showTable({ columns, rows }, offset) {
  /** @type {{steps: Step[], opener: HTMLElement}[]} */
  const paths = [];
  /** @param {Term | null} term */
  const content = (term) => {
    const steps = picture.parsePath(term);
    if (!steps) return term && node.opener(term);
    const show = () => picture.show(steps, opener);
    /** @type {HTMLElement} */
    const opener = button({ class: "path", title: "Show this path" }, show, picture.outline(steps), picture.shape(steps));
    paths.push({ steps, opener });
    return opener;
  };
  const head = columns.map((column) => html("th", { scope: "col" }, column));
  const body = rows.map((row, index) =>
    html("tr", {}, html("td", {}, number(offset + index + 1)), ...row.map((term) => html("td", {}, content(term)))),
  );
  const table = html("table", {}, html("thead", {}, html("tr", {}, html("td"), ...head)), html("tbody", {}, ...body));
  fill(part("table"), table);
  part("table").hidden = false;
  part("table").scrollTop = 0;

  /** @param {{steps: Step[]}} path */
  const misfit = ({ steps }) => Math.abs(steps.length - EDGES_AT_A_GLANCE);
  const [telling] = paths.slice(0, 8).sort((a, b) => misfit(a) - misfit(b));
  if (telling && !part("results").hidden) void picture.show(telling.steps, telling.opener, false);
}
