/** Loads files that are chosen or dropped on the page. */

import * as api from "./api.js";
import { button, counted, fill, find, html, notice, part } from "./dom.js";

/** @param {() => void} onLoaded Called once for files that came together, if any of them loaded. */
export function acceptFiles(onLoaded) {
  const [chooser, input, overlay] = [part("choose-file"), find("file", HTMLInputElement), part("drop")];
  /** @param {FileList | null | undefined} files */
  const loadAll = async (files) => {
    let changed = false;
    fill(part("uploads"));
    for (const file of [...(files ?? [])]) changed = (await load(file)) || changed;
    // Else choosing the same file again would be no change.
    input.value = "";
    if (changed) onLoaded();
  };
  /** @param {DragEvent} event */
  const hasFiles = (event) => event.dataTransfer?.types.includes("Files");

  chooser.addEventListener("click", () => input.click());
  input.addEventListener("change", () => loadAll(input.files));
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    overlay.hidden = chooser.hidden;
  });
  overlay.addEventListener("dragleave", () => (overlay.hidden = true));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    overlay.hidden = true;
    if (chooser.hidden) fill(part("uploads"), notice("error", "This server takes no writes, so it loads no files."));
    else void loadAll(event.dataTransfer?.files);
  });
}

/** @param {File} file */
async function load(file) {
  const heading = html("span", { class: "busy" }, `Loading ${file.name}…`);
  const dismiss = button({ class: "quiet" }, () => report.remove(), "Dismiss");
  /** @type {HTMLElement} */
  const report = html("section", { class: "card upload" }, html("div", { class: "bar" }, heading, dismiss));
  part("uploads").append(report);
  try {
    const { quads, warnings, notes } = await api.upload(file);
    fill(heading, html("b", {}, file.name), `: ${counted(quads, "triple")} loaded`);
    report.append(...warnings.map((it) => notice("warning", it)), ...notes.map((it) => notice("note", it)));
    return true;
  } catch (error) {
    fill(heading, html("b", {}, file.name), " was not loaded");
    report.append(notice("error", error));
    return false;
  } finally {
    heading.className = "";
  }
}
