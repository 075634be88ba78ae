/** What the tests in headless Chromium share. */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { after, test } from "node:test";
import { chromium } from "playwright-core";

/** @import { Page } from "playwright-core" */

const browser = await chromium.launch({
  executablePath: execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
  args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"],
});
after(() => browser.close());

/**
 * A test on a fresh page. A script error, a breach of the policy, a dialog or a request to
 * anywhere but the server fails it.
 * @param {string} name @param {string} url @param {(page: Page) => Promise<void>} steps
 */
export function onPage(name, url, steps) {
  test(name, async () => {
    const page = await browser.newPage({ viewport: { width: 1400, height: 900 } });
    /** @type {string[]} */
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (entry) => /Content.Security|Trusted/.test(entry.text()) && faults.push(entry.text()));
    page.on("dialog", (dialog) => faults.push(dialog.message()) && dialog.dismiss());
    await page.route((it) => it.origin !== new URL(url).origin, (route) => faults.push(route.request().url()) && route.abort());
    await page.goto(url);
    await page.locator("#examples button").first().waitFor();
    await steps(page);
    await page.close();
    assert.deepEqual(faults, []);
  });
}

/** Waits for an element with such a text. @param {Page} page @param {string} selector @param {string | RegExp} hasText */
export const see = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();

/** @param {Page} page @param {string} query */
export async function run(page, query) {
  await page.fill("#query", query);
  await page.keyboard.press("Control+Enter");
}
