/** Drives the workbench in headless Chromium. Takes the URLs of a demo, an empty and a read-only server. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { onPage, run, see } from "./page.js";

/** @import { Page } from "playwright-core" */

const [demo = "", empty = "", readOnly = ""] = process.argv.slice(2);

/** A query with 10 to the power `digits` rows. @param {string} columns @param {number} digits */
const manyRows = (columns, digits) =>
  `SELECT ${columns} { ${Array.from({ length: digits }, (_, n) => `VALUES ?d${n} { 0 1 2 3 4 5 6 7 8 9 }`).join(" ")} }`;

/** @param {Page} page @param {string} name @param {string} text */
async function drop(page, name, text) {
  await page.evaluate(({ name, text }) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
  }, { name, text });
}

onPage("every example gives an answer", demo, async (page) => {
  const names = await page.locator("#examples button").allTextContents();
  assert.ok(names.length >= 8);
  for (const name of names.filter((name) => !/Store|Why/.test(name))) {
    await page.getByRole("button", { name, exact: true }).click();
    await see(page, "#status", /^[1-9][\d,]* (row|triple)/);
    assert.equal(await page.locator("#messages").textContent(), "", name);
  }
  await page.getByRole("button", { name: "Store a grammar" }).click();
  await see(page, "#status", "only if you press Run");
  await page.click("#run");
  await see(page, "#grammars button", /^cousinsstored$/);
});

onPage("a broken grammar is marked, and mended", demo, async (page) => {
  await page.fill("#grammar", "# 🍕\nUp -> rdfs:subClassOf Upp?");
  await see(page, "#grammar-status", /Line 2.*did you mean `Up`/);
  assert.equal(await page.locator(".editor mark").textContent(), "Upp");
  await page.keyboard.press("ArrowLeft");
  await page.keyboard.press("Backspace");
  await see(page, "#grammar-status", "valid");
  assert.equal(await page.locator(".editor mark").count(), 0);
  await page.click("#show-normal-form");
  await see(page, "#normal-form", "-> rdfs:subClassOf");
});

onPage("a broken query is marked", demo, async (page) => {
  await run(page, "SELECT * {\n  ?x cfpq:path ($grammar ?y) . ?y nowhere:p ?z\n}");
  await see(page, "#messages .error", "line 2");
  await see(page, "#messages samp", "^^^");
  await see(page, ".editor mark", /^nowhere:p$/);
});

onPage("rules, prefixes, predicates and our own names complete", demo, async (page) => {
  /** @param {string} typed @param {string | RegExp} first */
  const complete = async (typed, first) => {
    await page.keyboard.type(typed);
    await see(page, "#completions:visible [aria-selected=true]", first);
    await page.keyboard.press("Tab");
  };
  await page.fill("#grammar", "");
  await complete("Climb -> rdfs", /^rdfs:prefix$/);
  await complete("sub", "rdfs:subClassOf");
  await complete(" Cl", /^Climbrule$/);
  await complete("? [cfpq:isI", "cfpq:isIRI");
  await complete("] | has top", /^has topping/);
  assert.equal(await page.inputValue("#grammar"), "Climb -> rdfs:subClassOf Climb? [cfpq:isIRI] | :hasTopping");
  await page.keyboard.press("Control+z");
  assert.match(await page.inputValue("#grammar"), /has top$/);

  await page.fill("#query", "");
  await complete("SELECT * { ?x grammar:same-l", "grammar:same-level");
  await complete(" meat piz", "Meat pizza");
  // A keyword, a variable and a whole name open no list, so Enter stays a line break.
  await page.keyboard.type(" . ?salami rdfs:label\n?ham FILTER\n(true) }");
  assert.equal(await page.inputValue("#query"), "SELECT * { ?x grammar:same-level :MeatPizza . ?salami rdfs:label\n?ham FILTER\n(true) }");
  await page.keyboard.type(" sal");
  await see(page, "#completions:visible", "Salami");
  await page.keyboard.press("Escape");
  assert.equal(await page.locator("#completions").isVisible(), false);
});

onPage("a node's card shows restrictions as edges, in both directions", demo, async (page) => {
  await run(page, "SELECT * { ?x rdfs:label 'Salami' }");
  await see(page, "#status", "1 row");
  await page.click("#table .node-link");
  await see(page, "#node dt", "has topping some");
  await page.locator("#node .node-link", { hasText: "Sausage" }).click();
  await see(page, "#node h3", "Sausage");
  await see(page, "#node section:has-text('To this node')", /has topping someSalami/);
  await page.click("#node-back");
  await see(page, "#node h3", "Salami");
});

onPage("a path goes up n and down n in its picture", demo, async (page) => {
  const opener = page.locator("#table button", { hasText: "up 2, down 2" }).last();
  await opener.focus();
  await page.keyboard.press("Enter");
  await see(page, "#picture-shape", "up 2, down 2");
  const centres = await page.locator("#drawing .node rect").evaluateAll((boxes) =>
    boxes.map((box) => box.getBoundingClientRect()).map(({ top, bottom }) => Math.round((top + bottom) / 20)),
  );
  const [a = 0, b = 0, c = 0, d, e] = centres;
  assert.ok(a > b && b > c && d === b && e === a, `${centres}`);
  assert.equal(await page.locator("#drawing .edge.up").count(), 2);
  assert.deepEqual(await page.locator("#drawing .edge text").allTextContents(), Array(4).fill("subClassOf"));
});

onPage("a long path is drawn a part at a time", demo, async (page) => {
  await page.fill("#grammar", "(rdfs:subClassOf ^rdfs:subClassOf){500}");
  await page.keyboard.press("Control+Enter");
  await see(page, "#picture-steps", "Edges 1–24 of 1,000");
  await page.locator("#picture-position").press("End");
  await see(page, "#picture-steps", "Edges 977–1,000");
});

onPage("the comparison gives counts, and examples to click", demo, async (page) => {
  await page.getByRole("button", { name: "Why not a property path?" }).click();
  await see(page, "#comparison h3", /adds [\d,]+ pairs that the grammar rejects/);
  await page.fill("#compare-path", "rdfs:subClassOf/^rdfs:subClassOf");
  await page.keyboard.press("Enter");
  await see(page, "#comparison h3", /^The path misses/);
  await page.click("#close-picture");
  await page.locator("#comparison button.path").last().click();
  await see(page, "#picture-shape", /up ([2-9]), down \1/);
});

onPage("a million rows come a page at a time, and download whole", demo, async (page) => {
  await run(page, manyRows("?d0", 6));
  await see(page, "#page-rows", "Rows 1–100");
  await page.click("#next-page");
  await see(page, "#page-rows", "Rows 101–200");
  assert.equal(await page.locator("#table tbody tr").count(), 100);
  await see(page, "#status", /^1,000,000 rows|Count all/);
  await page.getByRole("button", { name: "Count all" }).evaluateAll((all) => all.forEach((it) => it.dispatchEvent(new Event("click"))));
  await see(page, "#status", /^1,000,000 rows/);
  const download = page.waitForEvent("download");
  await page.getByRole("button", { name: "Download as CSV" }).click();
  assert.equal(readFileSync(await (await download).path(), "utf8").split("\r\n").length, 1_000_002);
});

onPage("a refused download leaves the page as it is", demo, async (page) => {
  await run(page, "SELECT ('\\u0001' AS ?x) {}");
  const tab = page.context().waitForEvent("page");
  await page.getByRole("button", { name: "Download as XML" }).click();
  await see(await tab, "body", "cannot hold");
  await see(page, "#status", "1 row");
});

onPage("Cancel stops a query", demo, async (page) => {
  await run(page, manyRows("(COUNT(*) AS ?n)", 13));
  await see(page, "#status", "Running");
  const closed = page.waitForEvent("requestfailed", (request) => Boolean(request.postData()?.includes("d12")));
  await page.click("#cancel");
  await closed;
  await see(page, "#status", "Cancelled");
});

onPage("a link restores a query, but runs no update", demo, async (page) => {
  await page.fill("#grammar", "rdfs:subClassOf{2}");
  await run(page, "ASK { ?x cfpq:path ($grammar ?y) }");
  await see(page, "#table", "true");
  await page.reload();
  await see(page, "#table", "true");
  assert.equal(await page.inputValue("#grammar"), "rdfs:subClassOf{2}");

  await page.goto(`${demo}/#${new URLSearchParams({ query: "# SELECT\nCLEAR ALL" })}`);
  await see(page, "#status", "only if you press Run");
  await page.reload();
  await see(page, "#status", "only if you press Run");
  await page.goto(`${demo}/#${new URLSearchParams({ query: `ASK { SERVICE <${demo}/query> {} }` })}`);
  await see(page, "#status", "may call another server");
  await run(page, "ASK { ?s ?p ?o }");
  await see(page, "#table", "true");
});

onPage("a dropped file loads with its warnings, and its markup stays text", empty, async (page) => {
  const label = "<script>alert(1)</script>";
  await see(page, "#story", "no edge");
  await drop(page, "page.ttl", "<!DOCTYPE html><html></html>");
  await see(page, "#uploads .error", "HTML");
  await drop(page, "<img src=x>.ttl", `PREFIX : <http://example.org/> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    :a :parent :root ; rdfs:label "${label}" . <javascript:alert(2)> :parent :root .
    :root rdfs:label "<img src=x onerror=alert(3)>" ; :seeAlso <http://example.org/dirty[1]> .`);
  await see(page, "#uploads", "<img src=x>.ttl: 5 triples loaded");
  await see(page, "#uploads .warning", "line 3");
  await see(page, "#table", label);
  await see(page, "#table", "javascript:alert(2)");
  await see(page, "#drawing", "<img src=x");
  await page.locator("#drawing .node", { hasText: "<img src=x" }).click();
  await see(page, "#node h3", "<img src=x");
  await page.fill("#start-from", "script");
  await see(page, "#completions", label);
  assert.equal(await page.locator("main script, main img, main a, #completions script").count(), 0);
});

onPage("a read-only server offers no writes, and a narrow window needs no scrolling across", readOnly, async (page) => {
  await see(page, "#picture-shape", "up");
  assert.equal(await page.locator("#choose-file").isVisible(), false);
  await drop(page, "a.ttl", "<urn:a> <urn:b> <urn:c> .");
  await see(page, "#uploads", "takes no writes");
  await page.setViewportSize({ width: 360, height: 700 });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
});
