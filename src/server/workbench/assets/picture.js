/** Draws a path from left to right. An edge walked forwards goes up, and one walked backwards down. */

import { counted, fill, find, html, markCurrent, number, part, svg } from "./dom.js";
import * as card from "./node.js";
import { fetchLabels, name, title } from "./terms.js";

/** @import { Step, Term } from "./api.js" */
/** @typedef {{term: Term, level: number, lines: string[], width: number, height: number, x: number, y: number}} Box */

const JSON_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON";
/** A longer path is shown a part at a time. */
const MAX_EDGES_DRAWN = 24;
const LINE = { characters: 20, count: 3, height: 16 };
/** The picture shrinks this far to fit, and then scrolls. */
const MIN_SCALE = 0.66;

const ruler = document.createElement("canvas").getContext("2d");
const position = find("picture-position", HTMLInputElement);
/** @type {Step[]} */
let shown = [];

position.addEventListener("input", () => drawFrom(position.valueAsNumber));
part("close-picture").addEventListener("click", () => {
  const opener = document.querySelector(".output [aria-current]");
  close();
  if (opener instanceof HTMLElement) opener.focus();
});

/** The path that `term` holds, if it holds one. @param {Term | null} term @returns {Step[] | null} */
export function parsePath(term) {
  if (term?.type !== "literal" || term.datatype !== JSON_TYPE) return null;
  /** @type {(term: any) => boolean} */
  const isTerm = (term) => (term?.type === "triple" ? isTriple(term.value) : isPlain(term));
  /** @type {(term: any) => boolean} */
  const isPlain = (term) => ["uri", "bnode", "literal"].includes(term?.type) && typeof term.value === "string";
  /** @type {(triple: any) => boolean} */
  const isTriple = (triple) => [triple?.subject, triple?.predicate, triple?.object].every(isTerm);
  try {
    const steps = JSON.parse(term.value);
    return steps.every(isTriple) ? steps : null;
  } catch {
    return null;
  }
}

/** The height of each node of the path, from 0 at its lowest. @param {Step[]} steps */
function levels(steps) {
  let [level, lowest] = [0, 0];
  const all = [0];
  for (const { inverse } of steps) {
    level += inverse ? -1 : 1;
    lowest = Math.min(lowest, level);
    all.push(level);
  }
  return all.map((level) => level - lowest);
}

/** The edges at which the path sets out or turns. @param {Step[]} steps */
const runStarts = (steps) => steps.flatMap((step, index) => (step.inverse === steps[index - 1]?.inverse ? [] : [index]));

/** Such as "up 2, down 2". @param {Step[]} steps */
export function shape(steps) {
  const turns = runStarts(steps);
  if (turns.length === 0 || turns.length > 3) return counted(steps.length, "edge");
  const runs = turns.map((start, turn) => {
    const length = (turns[turn + 1] ?? steps.length) - start;
    return `${steps[start]?.inverse ? "down" : "up"} ${number(length)}`;
  });
  return runs.join(", ");
}

/** The path's outline, the size of a word. @param {Step[]} steps */
export function outline(steps) {
  const stride = Math.ceil((steps.length + 1) / 60);
  const heights = levels(steps).filter((_, index) => index % stride === 0);
  const rise = Math.min(5, 14 / Math.max(...heights, 1));
  const run = Math.min(5, 30 / Math.max(heights.length - 1, 1));
  const left = 17 - (run * (heights.length - 1)) / 2;
  const bottom = 9 + (rise * Math.max(...heights)) / 2;
  const points = heights.map((level, index) => `${left + index * run},${bottom - level * rise}`).join(" ");
  return svg("svg", { class: "outline", viewBox: "0 0 34 18", "aria-hidden": "true" }, svg("polyline", { points }));
}

/**
 * @param {Step[]} steps @param {Element} opener What the user chose, or would have.
 * @param {boolean} reveal Whether to scroll to the picture.
 */
export async function show(steps, opener, reveal = true) {
  shown = steps;
  if (reveal) card.close();
  markCurrent(document.querySelector(".output") ?? opener, opener);
  position.max = String(Math.max(steps.length - MAX_EDGES_DRAWN, 0));
  position.value = "0";
  await drawFrom(0);
  if (reveal) part("picture").scrollIntoView({ block: "nearest", behavior: "smooth" });
}

export function close() {
  shown = [];
  part("picture").hidden = true;
  markCurrent(document.querySelector(".output") ?? document.body);
}

/** @param {number} first */
async function drawFrom(first) {
  const path = shown;
  const steps = path.slice(first, first + MAX_EDGES_DRAWN);
  await fetchLabels(steps.flatMap(({ subject, predicate, object }) => [subject, predicate, object]));
  if (path !== shown || first !== position.valueAsNumber) return;
  const empty = html("p", { class: "hint" }, "This path has no edge: it relates a node to itself.");
  fill(part("drawing"), steps.length ? draw(steps, first === 0, first + steps.length === path.length) : empty);
  fill(part("picture-shape"), shape(path));
  fill(part("picture-steps"), `Edges ${number(first + 1)}–${number(first + steps.length)} of ${number(path.length)}`);
  part("picture-pager").hidden = steps.length === path.length;
  part("picture").hidden = false;
}

/** Breaks at spaces, else between the words of a CamelCase name, else anywhere. @param {string} text */
function wrap(text) {
  const words = text.split(/(?<=[\s_-])|(?<=\p{Ll})(?=\p{Lu})/u);
  const lines = [""];
  for (const piece of words.flatMap((word) => word.match(new RegExp(`.{1,${LINE.characters}}`, "gsu")) ?? [])) {
    const line = lines.pop() ?? "";
    lines.push(...((line + piece).trimEnd().length > LINE.characters ? [line, piece] : [line + piece]));
  }
  const kept = lines.slice(0, LINE.count).map((line) => line.trim());
  return lines.length > LINE.count ? [...kept.slice(0, -1), `${kept.at(-1)}…`] : kept;
}

/** @param {string} text @param {number} size */
function measure(text, size) {
  if (!ruler) return text.length * size;
  ruler.font = `600 ${size}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

/**
 * All edges between the same two levels have the same slope, so that a path whose ways up and
 * down are equally long is symmetric. A slope is flattened only until two boxes clear each other.
 * @param {Step[]} steps @param {number} leastRun The least distance in x that an edge covers.
 * @returns {Box[]}
 */
function layOut(steps, leastRun) {
  const heights = levels(steps);
  const terms = steps.flatMap(({ subject, object, inverse }, index) => {
    const ends = inverse ? [object, subject] : [subject, object];
    return index === 0 ? ends : ends.slice(1);
  });
  const boxes = terms.map((term, index) => {
    const lines = wrap(title(term));
    const width = Math.max(...lines.map((line) => measure(line, 13)), 24) + 22;
    return { term, lines, width, height: lines.length * LINE.height + 14, level: heights[index] ?? 0 };
  });
  /** @type {number[]} By the lower of an edge's two levels. */
  const runs = [];
  /** @param {number} edge */
  const band = (edge) => Math.min(...heights.slice(edge, edge + 2));
  /** @param {number} index */
  const x = (index) => steps.slice(0, index).reduce((sum, _, edge) => sum + (runs[band(edge)] ?? leastRun), 0);
  boxes.forEach((box, index) => {
    const left = boxes.slice(0, index).findLastIndex(({ level }) => level === box.level);
    const neighbour = boxes[left];
    const overlap = neighbour ? (neighbour.width + box.width) / 2 + 20 - (x(index) - x(left)) : 0;
    if (overlap > 0) runs[band(left)] = (runs[band(left)] ?? leastRun) + overlap / 2;
  });
  const rise = Math.max(...boxes.map((box) => box.height)) + 38;
  return boxes.map((box, index) => ({ ...box, x: x(index), y: -box.level * rise }));
}

/** @param {Step[]} steps @param {boolean} atStart @param {boolean} atEnd */
function draw(steps, atStart, atEnd) {
  const labels = steps.map((step) => wrap(title(step.predicate)).join(" "));
  // Labels stand outside a single peak or valley. A zigzag has no outside: they stand on its edges.
  const [, turn = Infinity, zigzag] = runStarts(steps);
  const room = zigzag ? Math.max(...labels.map((label) => measure(label, 11))) + 20 : 0;
  const boxes = layOut(steps, Math.max(room, steps.length > 6 ? 26 : 48));
  const extent = boxes.flatMap(({ x, width }) => [x - width / 2, x + width / 2]);
  const edges = steps.flatMap((step, index) => {
    const [from, to] = [boxes[index], boxes[index + 1]];
    if (!from || !to) return [];
    const [label, side] = [labels[index] ?? "", zigzag ? 0 : Math.sign(index + 0.5 - turn)];
    extent.push((from.x + to.x) / 2 + side * (measure(label, 11) + 16));
    return [edge(step, step.inverse ? to : from, step.inverse ? from : to, label, side)];
  });
  const [left, right] = [Math.min(...extent) - 12, Math.max(...extent) + 12];
  const top = Math.min(...boxes.map(({ y, height }) => y - height / 2)) - 12;
  const bottom = Math.max(...boxes.map(({ y, height }) => y + height / 2)) + 12;
  const guides = [...new Set(boxes.map(({ y }) => y))].map((y) =>
    svg("line", { class: "guide", x1: left, x2: right, y1: y, y2: y }),
  );
  const nodes = boxes.map((box, index) => {
    const role = (index === 0 && atStart && "start") || (index === steps.length && atEnd && "end") || "";
    return node(box, role);
  });
  const [width, height] = [right - left, bottom - top];
  const words = boxes.map((box) => title(box.term)).join(", ");
  const attributes = { viewBox: `${left} ${top} ${width} ${height}`, role: "group", "aria-label": `${shape(steps)}: ${words}` };
  const picture = svg("svg", attributes, ...guides, ...edges, ...nodes);
  picture.style.width = `clamp(${width * MIN_SCALE}px, 100%, ${width * 1.1}px)`;
  return picture;
}

/**
 * The arrow points as the triple does, from subject to object, whichever way it was walked.
 * @param {Step} step @param {Box} subject @param {Box} object @param {string} label
 * @param {number} side Where the label stands: -1 is left, 0 on the edge, 1 right.
 */
function edge(step, subject, object, label, side) {
  const slope = (object.x - subject.x) / (object.y - subject.y);
  const [y1, y2] = [subject.y - subject.height / 2, object.y + object.height / 2 + 2];
  // Steep enough to meet even a narrow box on its lower side.
  const [x1, x2] = [subject.x + (y1 - subject.y) * slope * 0.5, object.x + (y2 - object.y) * slope * 0.8];
  const angle = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
  const anchor = ["end", "middle", "start"][side + 1] ?? "middle";
  return svg(
    "g",
    { class: `edge ${step.inverse ? "down" : "up"}` },
    svg("title", {}, [step.subject, step.predicate, step.object].map(name).join(" ")),
    svg("line", { x1, y1, x2, y2 }),
    svg("path", { d: "M2 0l-10 4.5v-9z", transform: `translate(${x2} ${y2}) rotate(${angle})` }),
    svg("text", { x: (x1 + x2) / 2 + side * (8 + 6 * Math.abs(slope)), y: (y1 + y2) / 2, "text-anchor": anchor }, label),
  );
}

/** @param {Box} box @param {string} role */
function node({ term, lines, x, y, width, height }, role) {
  const firstLine = y - ((lines.length - 1) * LINE.height) / 2;
  const box = svg(
    "g",
    { class: `node ${term.type} ${role}`, ...(card.isNode(term) && { role: "button", tabindex: 0 }) },
    svg("title", {}, `${title(term)}\n${name(term)}`),
    svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 8 }),
    ...lines.map((line, index) => svg("text", { x, y: firstLine + index * LINE.height }, line)),
  );
  if (card.isNode(term)) {
    box.addEventListener("click", () => card.show(term));
    box.addEventListener("keydown", ({ key }) => key === "Enter" && card.show(term));
  }
  return box;
}
