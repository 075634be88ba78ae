/** A text area laid over a coloured copy of its text, in which a range can be marked. */

import { fill, find, html } from "./dom.js";
import { tokens } from "./syntax.js";

/** Longer texts stay plain, since colouring them at every key would be felt. */
const MAX_COLOURED = 30_000;

/**
 * The text as coloured pieces. An empty `mark` shows as a caret between characters.
 * @param {string} text @param {[number, number] | null} mark
 */
export function coloured(text, mark = null) {
  const all = text.length > MAX_COLOURED ? [{ kind: "space", text, start: 0 }] : tokens(text);
  /** @param {number} from @param {number} to */
  const pieces = (from, to) =>
    all
      .filter((token) => token.start < to && token.start + token.text.length > from)
      .map(({ kind, text, start }) => html("span", { class: kind }, text.slice(Math.max(from - start, 0), to - start)));
  if (!mark) return pieces(0, text.length);
  const [from, to] = mark;
  const kind = text.slice(from, to).trim() ? "range" : "point";
  return [...pieces(0, from), html("mark", { class: kind }, ...pieces(from, to)), ...pieces(to, text.length)];
}

export class Editor {
  /** Called whenever the text changes. */
  onChange = () => {};

  /** @param {string} id The text area's, which follows its copy. */
  constructor(id) {
    this.input = find(id, HTMLTextAreaElement);
    this.input.addEventListener("input", () => this.#changed());
  }

  get text() {
    return this.input.value;
  }

  set text(text) {
    this.input.value = text;
    this.#changed();
  }

  /** Adds `text` at the start, and leaves the cursor where it was. @param {string} text */
  prepend(text) {
    if (!text) return;
    const { selectionStart, selectionEnd } = this.input;
    this.text = text + this.text;
    this.input.setSelectionRange(selectionStart + text.length, selectionEnd + text.length);
  }

  /** @param {[number, number] | null} range Where the error is, if there is one. */
  mark(range) {
    const copy = this.input.previousElementSibling;
    // The last line break gives an empty last line its height.
    if (copy) fill(copy, ...coloured(this.text, range), "\n");
    this.input.setAttribute("aria-invalid", String(range !== null));
  }

  /** Where on the screen the character at `offset` is. @param {number} offset */
  place(offset) {
    const texts = document.createTreeWalker(this.input.previousElementSibling ?? this.input, NodeFilter.SHOW_TEXT);
    for (let node; (node = texts.nextNode()) instanceof Text; offset -= node.length) {
      if (offset >= node.length) continue;
      const range = new Range();
      range.setStart(node, offset);
      range.setEnd(node, offset + 1);
      return range.getBoundingClientRect();
    }
    return this.input.getBoundingClientRect();
  }

  #changed() {
    this.mark(null);
    this.onChange();
  }
}
