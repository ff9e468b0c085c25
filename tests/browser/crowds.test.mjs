// Pages with processes, with many threads, and for a large class.

import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

import { browserSuite, isInView, press, projectFile, textOf } from "./harness.mjs";

function check(fixture, options) {
  return ["check", projectFile(`tests/fixtures/${fixture}`), ...options.split(" ")];
}

/** Grades two answers and repeats their rows, since 200 would take minutes to compile. */
async function openClassOf200(open, width, folder) {
  const page = await open(["grade", folder], { width });
  await page.evaluate(() => {
    for (const part of document.querySelectorAll("tbody, li")) {
      const pieces = [...part.childNodes];
      for (let copy = 1; copy < 100; ++copy) part.append(...pieces.map((p) => p.cloneNode(true)));
    }
  });
  return page;
}

browserSuite("crowded pages", {
  async "a child process is drawn once, and no step is blank"(open) {
    const page = await open(check("process_cases.c", "--arg lock-held-at-fork"));
    await press(page, "End");
    assert.equal(await page.locator(".vertex", { hasText: "child 1" }).count(), 1);
    assert.equal(await textOf(page, ".events"), "waits for child 1's lock");
    assert.ok((await page.locator(".step").allTextContents()).every(Boolean));
  },

  async "a ring of 30 threads keeps its buttons, its names and its graph readable"(open) {
    const page = await open(
      check("many_threads.c", "--arg 30 --arg ring-of-locks --strategy random --runs 200"));
    await press(page, "End");
    assert.ok(await isInView(page.getByLabel("Next step")));
    assert.equal(await page.locator(".vertex").count(), 6);
    assert.ok(await page.locator(".lanes .tag")
      .evaluateAll((tags) => tags.every((tag) => tag.scrollWidth <= tag.clientWidth)));
  },

  async "a class of 200 keeps its table in reach and its columns named"(open) {
    const folder = mkdtempSync(join(tmpdir(), "rouse-class-"));
    try {
      writeFileSync(join(folder, "ada.c"), "int main(void) { return 0; }");
      writeFileSync(join(folder, "bob.c"), "#include <assert.h>\nint main(void) { assert(0); }");
      for (const width of [1280, 390]) {
        const page = await openClassOf200(open, width, folder);
        assert.ok(await isInView(page.locator("tbody th").first()));
        await page.locator("tbody tr").last().scrollIntoViewIfNeeded();
        assert.ok(await isInView(page.locator("thead th").first()));
        assert.ok(await isInView(page.locator("tbody td").last()));
      }
    } finally {
      rmSync(folder, { recursive: true });
    }
  },
});
