/** The list of completions under a field: when it is fetched, how it looks, and its keys. */

import { fill, html, part } from "./dom.js";

/**
 * @typedef {object} Choice
 * @property {string} text What is written. @property {number} from Where what it replaces begins.
 * @property {string} title @property {string} detail @property {string} [kind]
 *
 * @typedef {HTMLInputElement | HTMLTextAreaElement} Field
 *
 * @typedef {object} Source
 * @property {(asked: boolean) => Promise<Choice[]>} choices For the text before the cursor.
 * @property {(offset: number) => DOMRect} place The list hangs below this.
 * @property {() => void} [onChosen]
 */

const list = part("completions");
/** @type {{field: Field, source: Source, choices: Choice[], active: number} | null} */
let shown = null;
/** @type {(() => Promise<void>) | null} The look-up for the latest key, until it starts. */
let waiting = null;
let isLookingUp = false;
/** Counts closings, so that a late answer does not open the list again. */
let closings = 0;

// The field keeps the focus through a click on the list.
list.addEventListener("pointerdown", (event) => event.preventDefault());
addEventListener("resize", close);
addEventListener("scroll", (event) => event.target === list || position(), { capture: true });

/** @param {Field} field @param {Source} source */
export function offer(field, source) {
  field.setAttribute("aria-autocomplete", "list");
  field.setAttribute("aria-controls", list.id);
  field.addEventListener("input", (event) => {
    const isTyped = event instanceof InputEvent && /^insert(Text|CompositionText|FromPaste)$/.test(event.inputType);
    if (isTyped || shown) void lookUp(field, source, false);
    else close();
  });
  field.addEventListener("blur", close);
  field.addEventListener("click", close);
  /** @type {HTMLElement} */ (field).addEventListener("keydown", (event) => {
    const asks = event.key === " " && event.ctrlKey;
    if (asks) void lookUp(field, source, true);
    if (asks || (!event.isComposing && takeKey(event))) {
      event.preventDefault();
      event.stopPropagation();
    }
  });
}

/**
 * One look-up runs at a time and none is cancelled, since the first may be building the server's index.
 * @param {Field} field @param {Source} source @param {boolean} asked
 */
async function lookUp(field, source, asked) {
  const closingsBefore = closings;
  waiting = async () => {
    // Completion is a convenience: a failure only leaves the list out.
    const choices = await source.choices(asked).catch(() => []);
    if (!waiting && closings === closingsBefore) show(field, source, choices);
  };
  if (isLookingUp) return;
  isLookingUp = true;
  for (let next; (next = waiting); ) {
    waiting = null;
    await next();
  }
  isLookingUp = false;
}

/** @param {Field} field @param {Source} source @param {Choice[]} choices */
function show(field, source, choices) {
  if (choices.length === 0) return close();
  shown = { field, source, choices, active: 0 };
  fill(list, ...choices.map(({ title, detail, kind }, index) => {
    const parts = [html("bdi", {}, title), kind && html("span", { class: "badge" }, kind), html("code", {}, detail)];
    const item = html("li", { id: `completion-${index}`, role: "option" }, ...parts);
    item.addEventListener("click", () => choose(index));
    return item;
  }));
  list.hidden = false;
  position();
  activate(0);
}

function position() {
  if (!shown) return;
  const { left, top, bottom } = shown.source.place(shown.choices[0]?.from ?? 0);
  const fitsBelow = bottom + list.offsetHeight + 8 < innerHeight || top < list.offsetHeight;
  list.style.left = `${Math.max(4, Math.min(left, innerWidth - list.offsetWidth - 4))}px`;
  list.style.top = `${fitsBelow ? bottom + 4 : top - list.offsetHeight - 4}px`;
}

function close() {
  shown?.field.removeAttribute("aria-activedescendant");
  [shown, waiting] = [null, null];
  closings += 1;
  list.hidden = true;
}

/** @param {number} index Wraps around. */
function activate(index) {
  if (!shown) return;
  const active = (shown.active = (index + shown.choices.length) % shown.choices.length);
  [...list.children].forEach((item, place) => item.setAttribute("aria-selected", String(place === active)));
  shown.field.setAttribute("aria-activedescendant", `completion-${active}`);
  list.children[active]?.scrollIntoView({ block: "nearest" });
}

/** Whether the list has used the key. @param {KeyboardEvent} event */
function takeKey({ key, ctrlKey, metaKey, shiftKey }) {
  const isPlain = !ctrlKey && !metaKey && !shiftKey;
  if (shown && isPlain && (key === "ArrowDown" || key === "ArrowUp")) {
    activate(shown.active + (key === "ArrowDown" ? 1 : -1));
  } else if (shown && isPlain && (key === "Enter" || key === "Tab")) {
    choose(shown.active);
  } else {
    const wasShown = shown !== null;
    if (/^(Escape|Enter|Arrow.*|Home|End|Page.*)$/.test(key)) close();
    return wasShown && key === "Escape";
  }
  return true;
}

/** @param {number} index */
function choose(index) {
  const choice = shown?.choices[index];
  if (!shown || !choice) return;
  const { field, source } = shown;
  field.setSelectionRange(choice.from, field instanceof HTMLInputElement ? field.value.length : field.selectionEnd);
  // No other way of writing into a field can be undone with Ctrl-Z.
  document.execCommand("insertText", false, choice.text);
  // A prefix is only the start of a name, so the list goes on.
  if (choice.text.endsWith(":")) return;
  close();
  source.onChosen?.();
}
