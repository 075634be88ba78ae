/** Uses the workbench as a biologist would. Takes the URLs of servers with the Gene and the Sequence Ontology. */

import assert from "node:assert/strict";
import { onPage, see } from "./page.js";

/** @import { Page } from "playwright-core" */

const [go = "", so = ""] = process.argv.slice(2);

/** Saves a screenshot, if WORKBENCH_SCREENSHOTS names a folder. @param {Page} page @param {string} name */
async function screenshot(page, name) {
  const folder = process.env["WORKBENCH_SCREENSHOTS"];
  if (folder) await page.screenshot({ path: `${folder}/${name}.png` });
}

/** @param {Page} page @param {string} text */
const choose = (page, text) => page.locator("#completions li", { has: page.getByText(text, { exact: true }) }).click();

onPage("the examples start from a term that is found by its label", go, async (page) => {
  await page.getByRole("button", { name: "Is a, or part of" }).click();
  await page.locator("#start-from").pressSequentially("neuron apop");
  await see(page, "#completions li:first-child", /^neuron apoptotic process/);
  await screenshot(page, "start-from");
  await page.keyboard.press("Enter");
  await see(page, "#story", "neuron apoptotic process");
  await see(page, "#table", "programmed cell death");
  assert.match(await page.inputValue("#query"), /obo:GO_0051402 cfpq:path \(grammar:is-a-or-part-of/);

  await page.locator("#table .node-link", { hasText: /^apoptotic process/ }).click();
  await see(page, "#node h3", /^apoptotic process$/);
  await see(page, "#node section:has-text('From this node')", "programmed cell death");
  await see(page, "#node section:has-text('To this node')", "regulation of apoptotic process");
  await screenshot(page, "node");
  await page.click("#start-here");
  await see(page, "#status", /^4 rows/);

  await page.click("#plan-tab");
  await see(page, "#plan pre", /SPARQL plan[^]*grammar:is-a-or-part-of[^]*normal form[^]*edges/);
  await screenshot(page, "plan");
});

onPage("a query is written with labels and identifiers", go, async (page) => {
  await page.fill("#query", "");
  await page.keyboard.type("SELECT * { GO:000691");
  await choose(page, "apoptotic process");
  await page.keyboard.type(" grammar:is-a ?x . ?x rdfs:subClassOf cell dea");
  await see(page, "#completions li:first-child", /^cell deathobo:GO_0008219$/);
  await screenshot(page, "completion");
  await page.keyboard.press("Enter");
  await page.keyboard.type(" }");
  await page.keyboard.press("Control+Enter");
  await see(page, "#status", "1 row");
  await see(page, "#table", "programmed cell death");
});

onPage("the comparison starts from a label, an identifier or a completion", go, async (page) => {
  await page.fill("#grammar", "rdfs:subClassOf{2,}");
  await page.click("#compare-tab");
  await page.fill("#compare-path", "rdfs:subClassOf");
  for (const name of ["Apoptotic Process", "GO:0006915", "GO_0006915", "apopt proc"]) {
    await page.fill("#compare-from", name);
    if (name === "apopt proc") await choose(page, "apoptotic process");
    else await page.keyboard.press("Escape");
    await page.click("#compare-run");
    await see(page, "#comparison h3", "adds 1 pair that the grammar rejects, and misses 3 pairs");
  }
  await page.fill("#compare-from", "apoptotic proces");
  await page.keyboard.press("Escape");
  await page.click("#compare-run");
  await see(page, "#comparison .error", /no node has the label[^]*GO_0006915/);
});

onPage("a term's card has its definition", so, async (page) => {
  await page.fill("#start-from", "exon");
  await choose(page, "exon");
  await see(page, "#story", "exon");
  await page.locator("#drawing .node.start", { hasText: /^exon/ }).click();
  await see(page, "#node .definition", "A region of the transcript sequence");
  await see(page, "#node dt", "part of some");
  await screenshot(page, "definition");
});
