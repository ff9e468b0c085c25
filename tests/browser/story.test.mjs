import assert from "node:assert/strict";

import {
  assertFitsScreen, assertNothingClips, browserSuite, isInView, press, textOf, threadsIn,
} from "./harness.mjs";

const LOST_WAKEUP = "check lost-wakeup";
const STARVATION = "check writer-starvation";
const BARRIER = "check barrier-turn-reuse";

browserSuite("a counterexample", {
  async "opens with the verdict, and everybody at the door"(open) {
    const page = await open(LOST_WAKEUP);
    assert.equal(await textOf(page, "header .verdict"), "deadlock");
    assert.match(await textOf(page, "h1"), /consumer 2 sleeps on not_empty/);
    assert.equal((await threadsIn(page, "entry")).length, 4);
    assert.equal(await page.locator(".lanes tbody tr").count(), 5);
  },

  async "says why only at the end, or when asked"(open) {
    const told = (page) => page.locator("main").innerText();
    const page = await open(LOST_WAKEUP);
    assert.doesNotMatch(await told(page), /never woken|broadcast|its condition holds\n.*producer/);
    assert.ok(await page.locator(".lanes .step span").last().isHidden());
    await press(page, "End");
    assert.match(await told(page), /never woken/);
    const asked = await open(LOST_WAKEUP);
    await asked.locator(".ask").click();
    assert.match(await told(asked), /never woken/);
  },

  async "shows one variant, and its fix beside it"(open) {
    const page = await open(LOST_WAKEUP, { hash: "#step=3" });
    assert.doesNotMatch(await textOf(page, ".code"), /variant|broadcast|TryQueue|lesson/);
    await press(page, "f");
    assert.match(await page.locator(".fix del").innerText(), /not_empty_\.signal/);
    assert.match(await page.locator(".fix ins").innerText(), /not_empty_\.broadcast/);
  },

  async "shows the lock, and not its clients, while a writer starves"(open) {
    const page = await open(STARVATION, { hash: "#step=4" });
    assert.match(await textOf(page, ".line.current"), /if \(.*readers/);
  },

  async "draws the store that a load read, and the one that it missed"(open) {
    const page = await open("check message-passing");
    assert.ok(await page.locator(".older-stores").isHidden());
    await press(page, "End");
    assert.deepEqual(await page.locator(".store").allInnerTexts(),
      ["0 at first", "42 sender, step 1"]);
    assert.match(await textOf(page, ".reordering a"), /step 4: receiver reads this/);
  },

  async "draws the stores at the stale load too, and keeps its step in view at the end"(open) {
    const page = await open("check work-stealing", { hash: "#step=5" });
    assert.match(await textOf(page, ".reordering a"), /step 5: thief/);
    await press(page, "ArrowRight");
    assert.ok(await page.locator(".older-stores").isHidden());
    await press(page, "End");
    const steps = await page.locator(".step-number").allTextContents();
    assert.deepEqual([steps[0], steps[1], steps.at(-1)], ["2", "5", "12"]);
    assert.equal(await page.locator(".lanes .gap").count(), 2);
  },

  async "rests on the if that skipped a signal"(open) {
    const page = await open(LOST_WAKEUP, { hash: "#step=4" });
    assert.match(await textOf(page, ".line.current"), /if \(was_empty\)/);
  },

  async "keeps Next in one place on a phone, and brings the fix into view"(open) {
    const page = await open(LOST_WAKEUP, { width: 390 });
    const next = page.getByLabel("Next step");
    const place = await next.boundingBox();
    for (let step = 1; step <= 5; ++step) {
      await next.click();
      assert.deepEqual(await next.boundingBox(), place);
    }
    await page.getByRole("button", { name: "Fix" }).click();
    assert.ok(await isInView(page.locator(".fix ins")));
    assert.deepEqual(await next.boundingBox(), place);
  },

  async "clips nothing, on a projector or a phone"(open) {
    for (const command of [LOST_WAKEUP, "check philosophers --set philosophers=5",
      "check oz-monitor", "check work-stealing", "play lost-wakeup"]) {
      for (const width of [1280, 390]) {
        const page = await open(command, { width });
        for (const key of ["w", "1", "ArrowRight", "End"]) {
          await press(page, key);
          await assertNothingClips(page);
        }
      }
    }
  },

  async "moves threads with each step, on and back"(open) {
    const page = await open(LOST_WAKEUP);
    await press(page, "ArrowRight", 2);
    assert.deepEqual(await threadsIn(page, "waiting"), ["consumer 1", "consumer 2"]);
    await page.getByLabel("Next step").click();
    assert.deepEqual(await threadsIn(page, "finished"), ["producer 1"]);
    assert.equal(await textOf(page, ".value"), "items = [1] (was [])");
    assert.match(await textOf(page, ".line.current"), /not_empty_\.signal\(\)/);
    await press(page, "ArrowLeft", 2);
    assert.deepEqual(await threadsIn(page, "waiting"), ["consumer 1"]);
    await press(page, "Home");
    assert.deepEqual(await threadsIn(page, "waiting"), []);
  },

  async "shows a Mesa signal from within its step"(open) {
    const page = await open(LOST_WAKEUP, { hash: "#step=2" });
    await press(page, "Shift+ArrowRight", 2);
    assert.deepEqual(await threadsIn(page, "inside"), ["producer 1"]);
    assert.deepEqual(await threadsIn(page, "entry"), ["producer 2", "consumer 1"]);
    assert.match(await textOf(page, ".zone.waiting .token"), /consumer 2.*condition holds/);
    await press(page, "ArrowRight");
    assert.equal(await textOf(page, ".counter"), "step 3 of 5");
    assert.deepEqual(await threadsIn(page, "inside"), []);
  },

  async "shows where each other semantics puts the two threads of a signal"(open) {
    for (const [semantics, events, inside, zone, other] of [
      ["hoare", 3, "thread 1", "urgent", "thread 2"],
      ["signal-and-wait", 3, "thread 1", "entry", "thread 2"],
      ["signal-and-exit", 2, "thread 2", "promised", "thread 1"],
    ]) {
      const page = await open(`${BARRIER} --semantics ${semantics}`, { hash: "#step=1" });
      await press(page, "Shift+ArrowRight", events);
      assert.deepEqual(await threadsIn(page, "inside"), [inside], semantics);
      assert.deepEqual(await threadsIn(page, zone), [other], semantics);
    }
  },

  async "lets a thread that was handed the lock leave again"(open) {
    const page = await open("check rw-signal-one-reader --semantics signal-and-wait",
      { hash: "#step=4" });
    await press(page, "Shift+ArrowRight", 2);
    assert.equal(await textOf(page, ".event.now"), "releases lock");
    assert.deepEqual(await threadsIn(page, "inside"), []);
  },

  async "plays by itself up to the bug, sliding the threads"(open) {
    const page = await open(LOST_WAKEUP, { reducedMotion: "no-preference", hasFakeClock: true });
    const slides = await page.evaluate(() => {
      document.querySelector(".play").click();
      return document.getAnimations().length;
    });
    assert.ok(slides > 0);
    await page.clock.runFor(60_000);
    assert.match(await textOf(page, ".outcome"), /deadlock/);
    assert.equal(await textOf(page, ".play"), "Play");
    assert.match(await textOf(page, ".token.blamed"), /consumer 2.*stuck/);
  },

  async "slides nothing when motion is reduced"(open) {
    const page = await open(LOST_WAKEUP);
    await press(page, "ArrowRight");
    assert.equal(await page.evaluate(() => document.getAnimations().length), 0);
  },

  async "links to a step, from the address, a reason or a lane"(open) {
    const page = await open(LOST_WAKEUP, { hash: "#step=2" });
    assert.equal(await textOf(page, ".counter"), "step 2 of 5");
    await press(page, "w");
    await page.getByRole("link", { name: "step 4" }).click();
    assert.equal(await textOf(page, ".counter"), "step 4 of 5");
    await page.locator(".lanes [data-step='1']").click();
    await page.waitForURL(/#step=1$/);
    const beyond = await open(LOST_WAKEUP, { hash: "#step=99" });
    assert.equal(await textOf(beyond, ".counter"), "step 5 of 5");
  },

  async "brackets a cycle and goes round it"(open) {
    const page = await open(STARVATION);
    const length = await page.locator(".lanes .step").count();
    const cycle = await page.locator(".lanes .cycle").count();
    assert.ok(cycle > 0 && cycle < length);
    await press(page, "End");
    await press(page, "ArrowRight");
    assert.equal(await textOf(page, ".counter"), `step ${length - cycle + 1} of ${length}`);
    assert.match(await textOf(page, ".outcome"), /round 2/);
    assert.match(await textOf(page, ".token.blamed"), /writer 1.*starves/);
    await press(page, "ArrowLeft");
    assert.equal(await textOf(page, ".counter"), `step ${length} of ${length}`);
  },

  async "draws who waits for whom in a deadlock"(open) {
    const page = await open("check philosophers");
    assert.ok(await page.locator(".wait-graph").isHidden());
    await press(page, "End");
    assert.ok(await page.locator(".wait-graph").isVisible());
    assert.deepEqual(await page.locator(".arrow-label").allTextContents(),
      ["for fork 2", "for fork 3", "for fork 1"]);
  },

  async "draws the calls of a history that is not linearizable"(open) {
    const page = await open("check oz-queue-unlocked", { hash: "#step=99" });
    assert.deepEqual(await page.locator(".calls code").allTextContents(),
      ["delete() -> 1", "delete() -> 1"]);
  },

  async "fits a projector"(open) {
    for (const command of [LOST_WAKEUP, STARVATION, BARRIER, "check philosophers"]) {
      const page = await open(command);
      await assertFitsScreen(page);
      await press(page, "End");
      await assertFitsScreen(page);
    }
  },

  async "follows the system's theme until it is switched"(open) {
    const page = await open(LOST_WAKEUP, { colorScheme: "dark" });
    const scheme = () => page.evaluate(() => getComputedStyle(document.body).colorScheme);
    assert.equal(await scheme(), "dark");
    await page.getByLabel("Dark theme").click();
    assert.equal(await scheme(), "light");
  },
});
