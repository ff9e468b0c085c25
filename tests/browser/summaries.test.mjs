import assert from "node:assert/strict";

import { browserSuite, isInView, press, projectFile, textOf } from "./harness.mjs";

browserSuite("pages with no run to show", {
  async "a proof says what it covers"(open) {
    const page = await open("check blocking-queue");
    assert.equal(await textOf(page, ".verdict"), "ok");
    assert.match(await page.getByLabel("Parameters").textContent(), /producers2/);
    assert.match(await page.getByLabel("Settings").textContent(), /semanticsmesa/);
    assert.match(await page.getByLabel("Search").textContent(), /states\d/);
  },

  async "a partial search claims no proof"(open) {
    for (const [options, verdict] of [
      ["--depth-limit 3", "incomplete"], ["--strategy random --runs 5", "no-bug-found"],
    ]) {
      const page = await open(`check blocking-queue ${options}`);
      assert.equal(await textOf(page, ".verdict"), verdict);
      assert.match(await textOf(page, ".meaning"), /not a proof/);
    }
  },

  async "each of several findings can be chosen"(open) {
    const page = await open(["test", projectFile("tests/fixtures/several_bugs.c")]);
    assert.equal(await textOf(page, ".verdict"), "assertion");
    assert.equal(await page.getByLabel("Finding").locator("option").count(), 3);
    await press(page, "l");
    await page.getByLabel("Finding").selectOption("3");
    await page.waitForURL(/finding=3/);
    assert.equal(await textOf(page, ".verdict"), "misuse");
    assert.equal(await page.locator(".presenting").count(), 1);
  },

  async "a matrix has a verdict for each setting"(open) {
    const page = await open("matrix if-not-while --wake any");
    const row = (index) => page.locator(".matrix tbody tr").nth(index).locator(".verdict");
    assert.equal(await page.locator(".matrix .verdict").count(), 12);
    assert.deepEqual(await row(0).allTextContents(), ["assertion", "assertion", "assertion"]);
    assert.deepEqual(await row(1).allTextContents(), ["ok", "assertion", "assertion"]);
  },

  async "a matrix of faults says what each does"(open) {
    const page = await open(
      ["matrix", projectFile("examples/journal_store.c"), "--faults", "kill,power"]);
    assert.deepEqual(await page.locator(".verdict").allTextContents(), ["ok", "ok", "assertion"]);
    assert.match(await textOf(page, ".matrix tbody tr:last-child"), /^power.*main fails assert/);
    assert.match(await page.getByLabel("Settings").textContent(), /fault-limit1/);
  },

  async "rows keep their names on a phone"(open) {
    for (const command of ["matrix if-not-while --wake any", "simulate delay-queue --runs 2"]) {
      const page = await open(command, { width: 390 });
      const table = page.locator(".wide").first();
      assert.ok(await table.evaluate((panel) => (panel.scrollBy(999, 0), panel.scrollLeft > 0)));
      for (const name of await table.locator("tbody tr").first().locator("th").all()) {
        assert.ok(await isInView(name), command);
      }
    }
  },

  async "simulations are compared in a table and in plots"(open) {
    const page = await open("simulate writer-starvation writer-starvation-fixed --runs 2");
    assert.match(await page.locator(".comparison").first().textContent(), /starvation-fixed/);
    for (const name of ["Throughput", "Overtakes", "Futile wakeups"]) {
      assert.equal(await page.getByRole("img", { name }).locator(".bar").count(), 6);
    }
    assert.ok(await page.getByRole("img", { name: "Waits: writer 1" }).locator(".bar").count() > 2);
    assert.doesNotMatch(await textOf(page, "main"), /NaN|undefined|Infinity/);
  },

  async "a simulation in which time passes plots that too"(open) {
    const page = await open("simulate delay-queue --runs 2");
    assert.match(await textOf(page, ".plots"), /virtual time/);
    assert.doesNotMatch(await textOf(page, "main"), /NaN|undefined|Infinity/);
  },
});
