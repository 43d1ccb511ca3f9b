// The built book in headless Chromium. Run `book/tools/build.py` first.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";

import { built, clipped, DESKTOP, launch, open, PAGES, PHONE, ROOT, unfold } from "../tools/browser.js";

const browser = await launch();
after(() => browser.close());

async function visit(page, name) {
  await page.goto(pathToFileURL(built(name)).href);
  await unfold(page);
}

/** Opens the first page that has such an element, and returns the element. */
async function findFirst(t, selector) {
  const page = await open(browser, t, built("index.md"), { ...DESKTOP, permissions: ["clipboard-read"] });
  for (const name of PAGES) {
    await visit(page, name);
    if ((await page.locator(selector).count()) > 0) return page.locator(selector).first();
  }
  return assert.fail(`no page has ${selector}`);
}

const clipboard = (page) => page.evaluate(() => navigator.clipboard.readText());

async function pressCopy(listing) {
  await listing.hover();
  await listing.locator(".clip-button").click();
  return clipboard(listing.page());
}

for (const [device, options] of Object.entries({ phone: PHONE, desktop: DESKTOP })) {
  test(`nothing is clipped on a ${device}`, async (t) => {
    const page = await open(browser, t, built("index.md"), options);
    const faults = [];
    for (const name of PAGES) {
      await visit(page, name);
      faults.push(...(await clipped(page)).map((fault) => `${name}: ${fault}`));
    }
    assert.deepEqual(faults, []);
  });
}

test("what is clipped would be found", async (t) => {
  const page = await open(browser, t, built("index.md"), PHONE);
  const long = "wide ".repeat(40);
  for (const [html, fault] of [
    [`<pre><code class="hljs" style="white-space: pre">${long}</code></pre>`, /a code is clipped/],
    [`<div class="table-wrapper"><table><td style="white-space: pre">${long}</table></div>`, /a table is clipped/],
    [`<svg class="picture" viewBox="0 0 480 40"><text x="5" y="20">left</text></svg>`, /leaves its picture: left/],
    [`<svg class="picture" viewBox="0 0 480 40"><text x="50" y="39">low</text></svg>`, /leaves its picture: low/],
  ]) {
    await page.$eval("main", (main, html) => (main.innerHTML = html), html);
    assert.match((await clipped(page)).join("\n"), fault);
  }
});

test("a source line of 100 columns does not wrap on a desktop, even in an answer", async (t) => {
  const page = await open(browser, t, built("index.md"), DESKTOP);
  const lines = ["x", "x".repeat(100)].map((text) => `<span class="line">${text}\n</span>`).join("");
  await page.$eval("main", (main, html) => (main.innerHTML = html), `<details><pre><code>${lines}`);
  await unfold(page);
  const [short, long] = await page.$$eval(".line", (all) => all.map((line) => line.getBoundingClientRect().height));
  assert.equal(Math.round(long), Math.round(short));
});

test("the chapters are numbered from 1, and no other page has a number", async (t) => {
  const page = await open(browser, t, built("index.md"), DESKTOP);
  const entries = await page.locator(".chapter-link-wrapper > a[href$='.html']").allTextContents();
  const isChapter = (name) => /^course\/(?!start|glossary)/.test(name);
  const chapters = PAGES.filter(isChapter);
  assert.equal(chapters[0], "course/why.md");
  assert.deepEqual(
    entries.map((entry) => parseInt(entry) || 0),
    PAGES.map((name) => chapters.indexOf(name) + 1),
  );
});

test("the text format is highlighted, in modules and in fragments, and so is C", async (t) => {
  const module = await findFirst(t, "code.language-wasm:has-text('(module'):has-text('local.get')");
  assert.equal(await module.locator(".hljs-keyword").first().textContent(), "module");
  assert.ok((await module.locator(".hljs-title").allTextContents()).includes("local.get"));
  assert.match(await module.locator(".hljs-built_in").first().textContent(), /^[if](32|64)$/);
  await findFirst(t, "code.language-wasm.fragment .hljs-title");
  await findFirst(t, "code.language-c .hljs-keyword");
});

test("a session's button copies its commands, without prompts and outputs", async (t) => {
  const session = await findFirst(t, "pre:has(.output)");
  const commands = await session.locator(".command").allTextContents();
  assert.match(commands[0], /^\$ /);
  assert.equal(await pressCopy(session), commands.map((line) => line.replace(/^\$ /, "")).join(""));
});

test("a piece's button and a selection copy only its new lines", async (t) => {
  const piece = await findFirst(t, ".piece pre:has(.context):has(.removed):has(.added [class^=hljs])");
  const added = (await piece.locator(".added").allTextContents()).join("");
  await piece.evaluate((pre) => getSelection().selectAllChildren(pre.querySelector("code")));
  await piece.page().keyboard.press("Control+C");
  assert.equal((await clipboard(piece.page())).trimEnd(), added.trimEnd());
  assert.equal(await pressCopy(piece), added);
});

test("a phone narrows padding and indentation, and a selection still copies the exact text", async (t) => {
  const page = await open(browser, t, built("course/threading.md"), { ...PHONE, permissions: ["clipboard-read"] });
  await unfold(page);
  const source = readFileSync(join(ROOT, "book/src/course/threading.md"), "utf8");
  const row = page.locator(".row", { hasText: "jump L5 if" }).first();
  await row.evaluate((line) => getSelection().selectAllChildren(line));
  await page.keyboard.press("Control+C");
  assert.equal((await clipboard(page)).trimEnd(), /^.*jump L5 if.*$/m.exec(source)[0]);

  const paddings = [row.locator(".padding").last(), page.locator(".halved .padding").first()];
  const widths = () =>
    Promise.all(paddings.map((it) => it.evaluate((span) => span.offsetWidth / parseFloat(getComputedStyle(span).fontSize))));
  const narrow = await widths();
  await page.setViewportSize(DESKTOP.viewport);
  for (const [at, wide] of (await widths()).entries()) assert.ok(narrow[at] < 0.7 * wide);
});

test("each recorded run shows its first step", async (t) => {
  const page = await open(browser, t, built("index.md"), PHONE);
  let runs = 0;
  for (const name of PAGES) {
    await visit(page, name);
    for (const frame of await page.locator("main iframe[src*='runs/']:visible").all()) {
      await frame.scrollIntoViewIfNeeded();
      await frame.contentFrame().locator("#code .current").waitFor();
      runs += 1;
    }
  }
  assert.ok(runs > 0);
});
