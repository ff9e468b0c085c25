import assert from "node:assert/strict";

import { assertFitsScreen, browserSuite, isInView, press, textOf } from "./harness.mjs";

/** Asserts that no visible text, in a drawing or not, is smaller than 24 px. */
async function assertLargeText(page) {
  const small = await page.evaluate(() => [...document.querySelectorAll("main *")]
    .filter((part) => part.getClientRects().length > 0
      && [...part.childNodes].some((node) => node instanceof Text)
      && parseFloat(getComputedStyle(part).fontSize) * (part.getScreenCTM?.().a ?? 1) < 24)
    .map((part) => part.outerHTML.slice(0, 80)));
  assert.deepEqual(small, []);
}

browserSuite("presenting", {
  async "every view of a story is large and fits the screen"(open) {
    for (const command of ["check lost-wakeup", "check message-passing"]) {
      const page = await open(command);
      for (const key of ["l", "End", "v", "v", "f"]) {
        await press(page, key);
        await assertLargeText(page);
        await assertFitsScreen(page);
      }
    }
  },

  async "a game, a matrix and a simulation are large too"(open) {
    for (const command of ["play lost-wakeup", "matrix if-not-while --wake any",
      "simulate delay-queue --runs 2"]) {
      const page = await open(command);
      await page.getByRole("button", { name: "Present" }).click();
      await assertLargeText(page);
    }
  },

  async "a reason leads back to its step, and a reload stays large"(open) {
    const page = await open("check lost-wakeup");
    await press(page, "l");
    await press(page, "w");
    await page.getByRole("link", { name: "step 4" }).click();
    assert.ok(await isInView(page.locator(".line.current")));
    await page.reload();
    assert.equal(await textOf(page, ".counter"), "step 4 of 5");
    await assertLargeText(page);
    await press(page, "l");
    assert.ok(await page.locator(".lanes").isVisible());
  },
});
