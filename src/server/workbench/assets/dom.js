/** Builds elements. Strings only ever become text nodes, so data cannot turn into markup. */

/** @typedef {Node | string | null | undefined | false} Child */
/** @typedef {Record<string, string | number>} Attributes */

/**
 * @template {Element} E
 * @param {E} element @param {Attributes} attributes @param {Child[]} children
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  fill(element, ...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {Element} element @param {Child[]} children */
export function fill(element, ...children) {
  element.replaceChildren();
  for (const child of children) if (child) element.append(child);
}

/** @param {Attributes} attributes @param {() => unknown} action @param {Child[]} children */
export function button(attributes, action, ...children) {
  const element = html("button", { type: "button", ...attributes }, ...children);
  element.addEventListener("click", action);
  return element;
}

/**
 * @template {HTMLElement} E
 * @param {string} id @param {new () => E} type
 */
export function find(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof type)) throw new Error(`the page lacks #${id}`);
  return element;
}

/** @param {string} id */
export const part = (id) => find(id, HTMLElement);

/** Marks `chosen` alone as current among those in `group`. @param {Element} group @param {Element} [chosen] */
export function markCurrent(group, chosen) {
  for (const other of group.querySelectorAll("[aria-current]")) other.removeAttribute("aria-current");
  chosen?.setAttribute("aria-current", "true");
}

/** @param {"error" | "warning" | "note"} kind @param {unknown} message */
export function notice(kind, message) {
  const text = message instanceof Error ? message.message : String(message);
  // An indented excerpt must not wrap, or the carets under it would point elsewhere.
  const parts = text.split(/\n( {2}.*\n +\^+)\n?/).map((it, index) => (index % 2 ? html("samp", {}, it) : it));
  return html("p", { class: `notice ${kind}` }, kind === "warning" && "warning: ", ...parts);
}

/** @param {number} count */
export const number = (count) => count.toLocaleString("en");

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds >= 1) return `${seconds.toFixed(1)} s`;
  if (seconds < 0.0001) return "under 0.1 ms";
  return `${(seconds * 1000).toFixed(seconds < 0.01 ? 1 : 0)} ms`;
}
