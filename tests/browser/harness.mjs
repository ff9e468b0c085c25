// Makes pages with the real rouse, and opens them in Chromium.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

export const SCENARIOS = fileURLToPath(new URL("scenarios.cpp", import.meta.url));

/** @param {string} path From the top of the repository. */
export function projectFile(path) {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}

const OFFLINE_FLAGS = [
  "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
  "--disable-component-update", "--disable-sync",
];

function findChromium() {
  const onPath = ["chromium", "chromium-browser"].flatMap((name) =>
    process.env.PATH.split(delimiter).map((folder) => join(folder, name)));
  const found = process.env.CHROMIUM || onPath.find((path) => existsSync(path));
  assert.ok(found, "put chromium on PATH, or name it in CHROMIUM");
  return found;
}

/** Runs rouse once for each command, and gives the address of the page that it wrote. */
function pageMaker(folder) {
  assert.ok(process.env.ROUSE, "set ROUSE to the path of the rouse binary");
  const addresses = new Map();
  return (command) => {
    const key = JSON.stringify(command);
    if (addresses.has(key)) return addresses.get(key);
    const file = join(folder, `${addresses.size}.html`);
    const run = spawnSync(resolve(process.env.ROUSE), [...command, "--output", file], {
      env: { ...process.env, XDG_CACHE_HOME: join(folder, "cache") },
      stdio: ["ignore", "ignore", "pipe"],
    });
    assert.ok(existsSync(file), `rouse ${key} wrote no page: ${run.error ?? run.stderr}`);
    addresses.set(key, pathToFileURL(file).href);
    return addresses.get(key);
  };
}

/** Lists whatever a self-contained, well-behaved page would not do. */
function watchForTrouble(page) {
  const troubles = [];
  page.on("pageerror", (error) => troubles.push(error.stack));
  page.on("console", (message) => troubles.push(`console: ${message.text()}`));
  page.on("dialog", (dialog) => {
    troubles.push(`dialog: ${dialog.message()}`);
    dialog.dismiss();
  });
  page.on("request", (request) => {
    const isPageItself = request.isNavigationRequest() && request.url().startsWith("file:");
    if (!isPageItself) troubles.push(`request: ${request.url()}`);
  });
  return troubles;
}

async function newTab(browser) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
  return { page, troubles: watchForTrouble(page) };
}

/** Cases share a tab, which is slow to make. A fake clock cannot be undone, so it gets its own. */
async function runCase(browser, sharedTab, addressOf, body) {
  const tabs = [sharedTab];
  sharedTab.troubles.length = 0;
  await body(async (command, { hash = "", hasFakeClock = false, width = 1280, ...media } = {}) => {
    const address = addressOf(Array.isArray(command) ? command : command.split(" "));
    if (hasFakeClock) tabs.push(await newTab(browser));
    const { page } = tabs.at(-1);
    if (hasFakeClock) await page.clock.install();
    await page.setViewportSize({ width, height: 720 });
    await page.emulateMedia({ reducedMotion: "reduce", colorScheme: "light", ...media });
    // An address that differs only in its fragment would not be loaded afresh.
    await page.goto(`${address}?${randomUUID()}${hash}`);
    return page;
  });
  assert.deepEqual(tabs.flatMap(({ troubles }) => troubles), []);
}

/**
 * Runs cases in one browser. Each is given `open(command, options)`, and fails if a page that it
 * opened logs anything or asks for anything. Motion is reduced unless the options say otherwise.
 */
export function browserSuite(title, cases) {
  test(title, async (suite) => {
    const folder = mkdtempSync(join(tmpdir(), "rouse-browser-"));
    let browser;
    try {
      const addressOf = pageMaker(folder);
      browser = await chromium.launch({ executablePath: findChromium(), args: OFFLINE_FLAGS });
      const tab = await newTab(browser);
      for (const [name, body] of Object.entries(cases)) {
        await suite.test(name, () => runCase(browser, tab, addressOf, body));
      }
    } finally {
      await browser?.close();
      rmSync(folder, { recursive: true, force: true });
    }
  });
}

export async function press(page, key, times = 1) {
  for (let done = 0; done < times; ++done) await page.keyboard.press(key);
}

export function textOf(page, selector) {
  return page.locator(selector).textContent();
}

/** The threads in one kind of zone of the picture: entry, inside, waiting, urgent and so on. */
export function threadsIn(page, zone) {
  return page.locator(`.zone.${zone} .token b`).allTextContents();
}

/** Asserts that the first screenful needs no scrolling, as a whole or in its picture. */
export async function assertFitsScreen(page) {
  const overflowing = await page.evaluate(() =>
    [...document.querySelectorAll(".screen, .stage, .why ul, h1")]
      .filter((part) => part.scrollHeight > part.clientHeight + 2
        || part.scrollWidth > part.clientWidth + 2
        || part.getBoundingClientRect().bottom > innerHeight + 1)
      .map((part) => part.className || part.tagName));
  assert.deepEqual(overflowing, []);
}

/** Asserts that nothing is cut off or broken within a word, however far the page scrolls down. */
export async function assertNothingClips(page) {
  const clipped = await page.evaluate(() => {
    const parts = "html, h1, .why ul, .stage, .values, .events, .step, .step span, .lanes .tag";
    const cut = [...document.querySelectorAll(parts)].filter((part) => part.clientWidth > 0
      && (part.scrollWidth > part.clientWidth + 2
        || (part.tagName !== "HTML" && part.scrollHeight > part.clientHeight + 2)));
    const broken = [...document.querySelectorAll(".token b")].filter((name) =>
      name.offsetHeight > 2 * parseFloat(getComputedStyle(name).fontSize));
    const wide = [...document.querySelectorAll(".code")]
      .filter((code) => code.scrollWidth > code.clientWidth + 2);
    return [...cut, ...broken, ...wide].map((part) => part.outerHTML.slice(0, 80));
  });
  assert.deepEqual(clipped, []);
}

/** Whether an element, or the end of one that wraps, can be seen without scrolling anything. */
export function isInView(locator) {
  return locator.evaluate((element) => {
    const { left, top, width, height } = [...element.getClientRects()].at(-1);
    return element.contains(document.elementFromPoint(left + width / 2, top + height / 2));
  });
}
