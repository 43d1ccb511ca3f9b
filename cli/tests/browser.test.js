// The page of `interp explain` in headless Chromium. Make a release build first.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";

import { launch, open, PHONE, ROOT } from "../../book/tools/browser.js";

const INTERP = join(ROOT, "target/release/interp");
const folder = mkdtempSync(join(tmpdir(), "interp-"));
const browser = await launch();
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

function explain(t, args, options) {
  const output = join(folder, "run.html");
  rmSync(output, { force: true });
  spawnSync(INTERP, ["explain", "-o", output, ...args], { cwd: join(ROOT, "book/wat") });
  return open(browser, t, output, options);
}

const rows = (page, id) =>
  page.$$eval(`#${id} .row`, (all) => all.map((row) => [...row.children].map((cell) => cell.textContent.trim()).join(" | ")));
const isTooWide = (page) => page.evaluate(() => document.documentElement.scrollWidth > innerWidth);

async function press(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key);
}

test("the keys go forwards and backwards, into and over calls", async (t) => {
  const page = await explain(t, ["--invoke", "factorial", "factorial.wat", "3"]);
  const start = await page.innerText("main");
  await press(page, ...Array(7).fill("ArrowRight"));
  assert.equal(await page.innerText("#status"), "Before call 0 <factorial>.");
  assert.deepEqual(await rows(page, "stack"), ["1 | i64 2", "0 | i64 3"]);
  assert.match(await page.innerText(".current"), /0x0037\s+10 00\s+call 0/);

  await press(page, "ArrowRight");
  assert.deepEqual(await rows(page, "locals"), ["0 <n> | i64 2"]);
  assert.equal((await rows(page, "frames")).length, 2);

  await press(page, "ArrowLeft", "Shift+ArrowRight");
  assert.equal(await page.innerText("#status"), "Back from call 0 <factorial>.");
  await press(page, "End");
  assert.deepEqual(await rows(page, "stack"), ["0 | i64 6"]);
  assert.deepEqual(await rows(page, "fuel"), ["this instruction | 0", "paid so far | 31"]);
  await press(page, "Home", "ArrowLeft");
  assert.equal(await page.innerText("main"), start);
});

test("a WASI call shows its iovecs, its rights, its host call and what it wrote", async (t) => {
  const page = await explain(t, ["write.wat"]);
  assert.equal(await page.isVisible("#wasi"), false);
  await press(page, "w");
  const shown = (await rows(page, "wasi")).join("\n");
  assert.match(shown, /nwritten=14\nmemory \| iovec at 0x0: 7 bytes at 0x20\n[^]*rights \| needs FD_WRITE: held\nhost \| /);
  assert.deepEqual(await page.locator("#memory .written").allTextContents(), ["0e"]);
  await press(page, "ArrowLeft");
  assert.equal(await page.locator("#memory .written").count(), 0);
});

test("it plays by itself up to the trap, and the slider goes back", async (t) => {
  const page = await explain(t, ["--invoke", "div_s", "numbers.wat", "1", "0"]);
  await press(page, "Space");
  await page.getByText("i32.div_s traps. The run ends: trap: integer divide by zero.").waitFor();
  await page.fill("#slider", "1");
  assert.equal(await page.innerText("#position"), "Step 2 of 3");
});

test("it follows the system's colours, until the theme is switched", async (t) => {
  const page = await explain(t, ["write.wat"], { colorScheme: "dark" });
  const red = () => page.evaluate(() => parseInt(getComputedStyle(document.body).backgroundColor.slice(4)));
  assert.ok((await red()) < 50);
  await press(page, "t");
  assert.ok((await red()) > 200);
});

test("a guest's names are text, and fit a phone", async (t) => {
  const name = `</script><img src=x onerror=alert(1)><!--${"long".repeat(30)}`;
  const module = join(folder, "<i>.wat");
  writeFileSync(module, `(func (@name "${name}") (export "_start") (local (@name "${name}") i32) local.get 0 drop)`);
  const page = await explain(t, [module], PHONE);
  assert.equal(await page.innerText("#func"), `${name} (func 0)`);
  assert.equal(await page.innerText("h1"), "<i>.wat");
  assert.equal(await page.locator("img, i").count(), 0);
  assert.equal(await isTooWide(page), false);
});

test("it shows who takes each step of a lost update, and where the other thread stands", async (t) => {
  const module = join(ROOT, "cli/demos/lost-update.wat");
  const seeds = Array.from({ length: 200 }, (_, seed) => `--deterministic=${seed}`);
  const seed = seeds.find((option) => String(spawnSync(INTERP, [option, module]).stdout) === "1\n");
  const page = await explain(t, [seed, module], PHONE);
  await press(page, "n");
  assert.equal(await page.innerText("#status"), "thread 1 Before call 2 <count>.");
  assert.equal((await rows(page, "frames")).length, 1);

  // At the first store, the other thread has loaded the counter already.
  await press(page, "Home");
  for (let step = 0; step < 50 && !(await page.innerText("#status")).includes("After i32.store."); step++) {
    await press(page, "ArrowRight");
  }
  const other = await page.innerText("#threads .row:not(.current)");
  assert.match(other, /is ready in count \(func 2\)\nat i32\.store, with \[0 1\]/);
  assert.equal(await page.locator("#code .thread").count(), 1);
  assert.equal(await page.locator("#memory .foreign").count(), 0);
  assert.equal(await isTooWide(page), false);

  await press(page, "n");
  assert.match(await page.innerText("#status"), /^thread [01] After i32\.store\.$/);
  assert.deepEqual(await page.locator("#memory .written").allTextContents(), ["01", "00", "00", "00"]);
  await press(page, "End");
  assert.deepEqual((await rows(page, "threads"))[0], "thread 0 | runs in _start (func 4)");
  assert.equal(await page.getAttribute("#memory .foreign >> nth=-1", "title"), "Last written by thread 1");
});

test("a module without threads has no controls for them, nor for components", async (t) => {
  const page = await explain(t, ["write.wat"]);
  for (const id of ["#threads-panel", "#turn", "#foreign", "#canon", "#event-panel"]) assert.equal(await page.isVisible(id), false);
});

test("it follows a string from one component's memory into another's", async (t) => {
  const page = await explain(t, ["--invoke", "run()", join(ROOT, "cli/tests/components/tools/counters.wat")], PHONE);
  const marked = (kind) => page.locator(`#memory .${kind}`).allTextContents();
  assert.equal(await page.innerText("#func"), "The host");

  await press(page, "c");
  assert.equal(await page.textContent("#owner"), " of module#1");
  assert.deepEqual(await marked("read"), ["68", "00", "69", "00"]);
  await press(page, "c");
  assert.equal(await page.innerText("#status"), `The runtime's step: call first("hi").`);
  assert.match(await page.innerText("#code .current"), /call 0 <add>/);
  await press(page, "c");
  assert.match(await page.innerText("#event"), /calls the callee's realloc, and asks for a new block of 2 bytes/);

  await press(page, "ArrowRight");
  assert.equal(await page.isVisible("#event"), false);
  assert.equal(await page.innerText("#func"), "Counter:realloc (func 0), in instance 0");
  assert.equal((await rows(page, "frames")).length, 2);
  await press(page, "c");
  assert.equal(await page.textContent("#owner"), " of Counter, in instance 0");
  assert.deepEqual(await marked("written"), ["68", "69"]);
  assert.equal(await isTooWide(page), false);

  // A step over the call passes all of its events.
  await press(page, "Home", "c", "ArrowLeft", "Shift+ArrowRight");
  assert.equal(await page.innerText("#status"), "Back from call 0 <add>.");
  await press(page, "End");
  assert.equal(await page.innerText("#status"), "The runtime's step: return from run. The guest returns.");
});

test("a run without steps says so", async (t) => {
  const page = await explain(t, ["--invoke", "flat", "--from", "deep", "countdown.wat", "1"]);
  assert.equal(await page.innerText("#status"), "No step was recorded. The guest returns.");
});
