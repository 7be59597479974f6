import { join } from "node:path";
import { pathToFileURL } from "node:url";
import test from "ava";
import { heatmesh, siteFolder } from "../studies/command.js";
import { startBrowser } from "./browser.js";

test("a sweep's page leads with its verdict, clips no error bar, and fits a phone by day and by night", async (t) => {
  const folder = siteFolder(t);
  // Two seeds of a poor link give intervals that reach below 0 and beyond 100%.
  const flags = ["--seeds", "2,7", "--vary", "routing=auto,heat", "--set", "expect.hops.max=>= 9", "--jobs", "1"];
  t.is((await heatmesh(folder, "sweep", "site.yaml", ...flags)).status, 1);
  const browser = await startBrowser();
  t.teardown(() => browser.close());
  const url = pathToFileURL(join(folder, "site-sweep", "report.html")).href;
  for (const [colorScheme, width] of [
    ["light", 1200],
    ["dark", 360],
  ]) {
    const { page, errors, requests } = await browser.open(url, {
      colorScheme,
      viewport: { width, height: 700 },
      ready: "#verdict",
    });
    const leads = await page.locator("h1 + #verdict strong").allTextContents();
    t.is(leads[0], "An expectation failed in 4 of 4 runs: Most hops (hops.max) was to be at least 9.");
    t.regex(leads[1], /^Delivery: it takes 3 seeds to decide between routing (auto and heat|heat and auto)/);
    const keys = (await page.locator("h2, summary").allTextContents()).filter((title) => /^[a-z]/.test(title));
    t.deepEqual(keys, []);

    const seen = await page.evaluate(() => {
      for (const details of document.querySelectorAll("details")) details.open = true;
      const inside = (part, whole) => part.top >= whole.top - 1 && part.bottom <= whole.bottom + 1;
      const box = (node) => node.getBoundingClientRect();
      const bars = [...document.querySelectorAll(".bars")].filter((bar) => box(bar).height > 0);
      const brightness = (color) => Number(/\d+/.exec(color)[0]);
      return {
        bars: bars.length,
        clipped: bars.filter((bar) => !inside(box(bar), box(bar.ownerSVGElement.querySelector(".rule")))).length,
        cutTexts: [...document.querySelectorAll("svg text")].filter((text) => {
          return box(text).left < box(text.ownerSVGElement).left || box(text).right > box(text.ownerSVGElement).right;
        }).length,
        ticks: [...document.querySelector("svg").querySelectorAll("text")].map((text) =>
          Number.parseFloat(text.textContent),
        ),
        overflow: document.documentElement.scrollWidth - innerWidth,
        isInkLight: brightness(getComputedStyle(document.querySelector("svg text")).fill) > 128,
        isGroundLight: brightness(getComputedStyle(document.body).backgroundColor) > 128,
      };
    });
    t.true(seen.bars > 5 && seen.ticks.some((tick) => tick > 100) && seen.overflow <= 0);
    t.like(seen, {
      clipped: 0,
      cutTexts: 0,
      isInkLight: colorScheme === "dark",
      isGroundLight: colorScheme === "light",
    });
    t.deepEqual([errors, requests], [[], [url]]);
  }
});
