// One headless Chromium for a test file, and `heatmesh` as a user starts it.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { saved } from "../sim-host/input.js";
import { recorded } from "../viewer/recording.js";

const FLAGS = [
  "--headless",
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  // Playwright speaks to it over this.
  "--remote-debugging-pipe",
  ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
];

export async function startBrowser() {
  const executablePath = process.env.PATH.split(delimiter)
    .map((folder) => join(folder, "chromium"))
    .find(existsSync);
  if (executablePath === undefined) throw new Error("chromium is not on PATH: run .ci/system-packages");
  const profile = mkdtempSync(join(tmpdir(), "heatmesh-chromium-"));
  const args = [...FLAGS, `--user-data-dir=${profile}`, "about:blank"];
  const first = await chromium.launchPersistentContext(profile, { executablePath, ignoreDefaultArgs: true, args });
  return {
    /** A page of its own, with the errors that it has logged and the addresses that it has asked for. */
    async open(url, { ready = "#results dt", ...options } = {}) {
      const context = await first.browser().newContext({ viewport: { width: 1360, height: 860 }, ...options });
      // The computer may be busy.
      context.setDefaultTimeout(120_000);
      const page = await context.newPage();
      const errors = [];
      const requests = [];
      page.on("pageerror", (error) => errors.push(error.stack));
      page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
      page.on("request", (request) => requests.push(request.url()));
      await page.goto(url);
      await page.locator(ready).first().waitFor();
      return { page, errors, requests, close: () => context.close() };
    },
    async close() {
      await first.close();
      rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

/** Starts a command that serves the page. Resolves with its address and the lines that were printed before it. */
export async function startServing(...args) {
  const child = spawn(process.execPath, ["dist/cli/main.js", ...args], { stdio: ["ignore", "pipe", "inherit"] });
  const lines = [];
  const ended = once(child, "close");
  const stop = () => child.kill() && ended;
  return new Promise((resolve, reject) => {
    child.on("close", () => reject(new Error(`heatmesh ended after: ${lines.join("\n")}`)));
    createInterface(child.stdout).on("line", (line) => {
      lines.push(line);
      const url = /^Viewer: (\S+)/.exec(line)?.[1];
      if (url !== undefined) resolve({ url, lines, stop });
    });
  });
}

/** Starts the browser before the file's tests. A page that is opened closes with its test. */
export function useBrowser(test) {
  let browser;
  test.before(async () => {
    browser = await startBrowser();
  });
  test.after.always(() => browser?.close());
  async function open(t, url, options) {
    const opened = await browser.open(url, options);
    t.teardown(opened.close);
    return opened;
  }
  /** From file://, and paused, as it is for a user who has asked for less motion. */
  async function openReport(t, written, options) {
    const { report, result } = await recorded(t, written, "report");
    return { result, ...(await open(t, pathToFileURL(report).href, { reducedMotion: "reduce", ...options })) };
  }
  return { open, openReport };
}

export async function serving(t, ...args) {
  const server = await startServing(...args);
  t.teardown(server.stop);
  return server;
}

export const scenarioFile = (t, written) => saved(t, { "square.json": JSON.stringify(written) });
export const shows = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
export const nextFrames = (page) =>
  page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));

export async function find(page, name) {
  await page.fill("#find", name);
  await page.press("#find", "Enter");
  await shows(page, "#detail-title", name);
}
