// Every case that needs scenarios.cpp, so that it is compiled once.

import assert from "node:assert/strict";

import {
  SCENARIOS, assertFitsScreen, browserSuite, isInView, press, textOf, threadsIn,
} from "./harness.mjs";

const SCRIPT_NAME = "</script><script>alert(3)</script>";

function on(command, scenario, ...options) {
  return [command, SCENARIOS, "--scenario", scenario, ...options];
}

async function assertNoMarkupRan(page) {
  assert.equal(await page.locator("script").count(), 2);
  assert.equal(await page.locator("img").count(), 0);
}

browserSuite("unusual reports", {
  async "names, values, source and output stay text"(open) {
    const page = await open(on("check", "markup"));
    await press(page, "End");
    assert.deepEqual((await threadsIn(page, "waiting")).sort(), [SCRIPT_NAME, "__proto__"]);
    assert.equal(await textOf(page, ".value"), "__proto__ = 2 (was 1)");
    assert.equal(await textOf(page, ".zone.waiting .zone-title"), "asleep on \"'><b>constructor");
    assert.ok((await textOf(page, ".code")).includes(SCRIPT_NAME));
    assert.match(await textOf(page, ".sheet pre"), /<!-- <script>alert\(2\)/);
    await assertNoMarkupRan(page);
  },

  async "they stay text in the game and in a simulation"(open) {
    const game = await open(on("play", "markup"));
    assert.ok((await textOf(game, ".choices")).includes(SCRIPT_NAME));
    await assertNoMarkupRan(game);
    const simulation = await open(on("simulate", "markup", "--runs", "2"));
    assert.ok((await textOf(simulation, "main")).includes(SCRIPT_NAME));
    await assertNoMarkupRan(simulation);
  },

  async "5,000 steps are seen through a window"(open) {
    const page = await open(on("check", "long"), { hash: "#step=2500" });
    assert.equal(await textOf(page, ".counter"), "step 2,500 of 5,000");
    await press(page, "ArrowRight");
    assert.equal(await textOf(page, ".value"), "count = 2501 (was 2500)");
    assert.equal(await textOf(page, ".step.current"), "count = 2501");
    await press(page, "End");
    assert.match(await textOf(page, ".outcome"), /assertion/);
    assert.ok(await page.locator("*").count() < 2000);
    await assertFitsScreen(page);
  },

  async "so are 100 threads"(open) {
    const page = await open(on("check", "crowd", "--strategy", "random", "--spurious", "0"),
      { hash: "#step=70" });
    const actor = await textOf(page, ".caption .tag");
    assert.ok((await threadsIn(page, "waiting")).includes(actor));
    assert.equal(await textOf(page, ".lanes tr:has(.step.current) th"), actor);
    assert.ok(await page.locator(".lanes tbody tr").count() < 10);
    assert.match(await textOf(page, ".zone.waiting .more"), /\d+ more/);
    await press(page, "End");
    assert.deepEqual(await page.locator(".vertex").allTextContents(), ["sleeper 1 +99", "never"]);
    await assertFitsScreen(page);
  },

  async "the arrow stays under the store that was read when the row wraps"(open) {
    const page = await open(on("check", "many-stores"), { hash: "#step=9" });
    const [read, last, arrow] = await Promise.all([".met .store", "li:last-child .store", "a"]
      .map((part) => page.locator(`.reordering ${part}`).boundingBox()));
    assert.ok(read.y < arrow.y && arrow.y < last.y && Math.abs(read.x - arrow.x) < 2);
  },

  async "a reason names a missed store whose value differs"(open) {
    const page = await open(on("check", "many-stores"));
    assert.match(await textOf(page, ".why li:first-child"), /reads 0 .* writer stored 5 in step 5/);
  },

  async "a value waits for its event, and a long caption shows its end"(open) {
    const page = await open(on("check", "late-write"));
    await press(page, "Shift+ArrowRight", 9);
    assert.equal(await textOf(page, ".value"), "count = 0");
    await press(page, "Shift+ArrowRight");
    assert.equal(await textOf(page, ".value"), "count = 1 (was 0)");
    await press(page, "End");
    assert.ok(await isInView(page.locator(".event", { hasText: "fails here" })));
  },

  async "a livelock ends the game"(open) {
    const page = await open(on("play", "spin"));
    await press(page, "1", 6);
    assert.equal(await textOf(page, ".ending .verdict"), "livelock");
  },

  async "what was not covered comes before the details"(open) {
    const page = await open(on("check", "invariant", "--strategy", "dpor"));
    assert.match(await textOf(page, ".gaps:has(~ .facts)"), /Invariant/);
  },

  async "outcomes, an unreached goal and an error are told"(open) {
    const proof = await open(on("check", "outcomes"));
    assert.deepEqual(await proof.locator(".outcomes li").allTextContents(), ["0", "1"]);
    const unreached = await open(on("check", "unreached"));
    assert.match(await textOf(unreached, "header"), /unreached.*pigs fly/);
    const error = await open(on("check", "outcomes", "--set", "nonesuch=1"));
    assert.match(await textOf(error, "header"), /error.*nonesuch/);
  },
});
