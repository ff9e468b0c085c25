import assert from "node:assert/strict";

import { assertFitsScreen, browserSuite, press, textOf, threadsIn } from "./harness.mjs";

async function followHints(page) {
  for (let moves = 0; moves < 50 && await page.locator(".ending").count() === 0; ++moves) {
    await press(page, "h");
    assert.doesNotMatch(await textOf(page, ".choices"), /fails/);
    await press(page, await textOf(page, ".hinted kbd"));
  }
  return textOf(page, ".ending.won .verdict");
}

function run(page, thread) {
  return page.locator(".move", { has: page.getByTitle(thread) }).first().click();
}

browserSuite("the game", {
  async "is won by following hints to a deadlock"(open) {
    const page = await open("play lost-wakeup");
    await assertFitsScreen(page);
    assert.equal(await followHints(page), "deadlock");
    assert.match(await textOf(page, ".history li:first-child"), /consumer 1.*waits on not_empty/);
    assert.equal(await page.locator(".token.blamed").count(), 1);
    assert.match(await textOf(page, ".ending"), /You win!You broke it in 5 moves/);
    assert.equal(await page.locator(".ending .bad").count(), 0);
    await assertFitsScreen(page);
  },

  async "is won by following hints round a cycle"(open) {
    const page = await open("play writer-starvation");
    assert.equal(await followHints(page), "starvation");
    assert.match(await textOf(page, ".ending"), /writer 1/);
    assert.ok(await page.locator(".lanes .cycle").count() > 0);
  },

  async "does not give a failure away"(open) {
    assert.equal(await followHints(await open("play if-not-while")), "assertion");
  },

  async "holds neither the lesson nor the fix"(open) {
    const data = await textOf(await open("play lost-wakeup"), "#rouse-data");
    assert.match(data, /not_empty_\.signal/);
    assert.doesNotMatch(data, /broadcast\(\)|variant::|looks like a saving/);
  },

  async "does not count an unfair loop"(open) {
    const page = await open("play writer-starvation");
    for (let moves = 0; moves < 4; ++moves) await run(page, "reader 1");
    assert.equal(await page.locator(".ending").count(), 0);
    assert.match(await textOf(page, ".remark"), /unfair/);
  },

  async "undoes and restarts"(open) {
    const page = await open("play lost-wakeup");
    await run(page, "consumer 1");
    await run(page, "consumer 2");
    await page.getByRole("button", { name: "Undo" }).click();
    assert.deepEqual(await threadsIn(page, "waiting"), ["consumer 1"]);
    await followHints(page);
    await press(page, "u");
    assert.equal(await page.locator(".ending").count(), 0);
    await press(page, "r");
    assert.equal((await threadsIn(page, "entry")).length, 4);
  },

  async "undoes a restart"(open) {
    const page = await open("play lost-wakeup");
    const undo = page.getByRole("button", { name: "Undo" });
    await run(page, "consumer 1");
    await press(page, "Home", 2);
    await undo.click();
    assert.deepEqual(await threadsIn(page, "waiting"), ["consumer 1"]);
    await undo.click();
    assert.ok(await undo.isDisabled());
  },

  async "takes a double click for one move"(open) {
    const page = await open("play lost-wakeup");
    await page.locator(".move").first().dblclick();
    assert.match(await textOf(page, ".moves h2"), /^Move 2:/);
  },

  async "says when the bug has been missed"(open) {
    const page = await open("play lost-wakeup");
    for (const thread of ["producer 1", "producer 2", "consumer 1"]) await run(page, thread);
    await press(page, "h");
    assert.match(await textOf(page, ".remark"), /No bug can be reached/);
    await press(page, "1", 5);
    assert.match(await textOf(page, ".ending.lost"), /survived/);
  },
});
