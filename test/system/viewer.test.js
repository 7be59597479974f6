import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { loadScenario } from "#dist/sim-host/index.js";
import { scratchFolder } from "../scratch.js";
import { saved } from "../sim-host/input.js";
import { BROKEN_CHAIN, HOSTILE_CHAIN, HOSTILE_NAMES } from "../viewer/recording.js";
import { find, nextFrames, scenarioFile, serving, shows, useBrowser } from "./browser.js";

/** Node 4 is in the middle of the map. */
const SQUARE = {
  duration: 80,
  topology: { grid: { columns: 3, rows: 3, spacing: 100 } },
  gateways: [0],
  radio: { model: "disc", range: 150 },
  traffic: [
    { from: "all", to: "gateway", every: 2 },
    { from: [6], to: [2], every: 1 },
  ],
};

const { open, openReport } = useBrowser(test);

/** Red, green and blue in the middle of the map. */
async function middleColor(page) {
  await nextFrames(page);
  return page.$eval("#ground", (canvas) => [
    ...canvas
      .getContext("2d")
      .getImageData(canvas.width / 2, canvas.height / 2, 1, 1)
      .data.subarray(0, 3),
  ]);
}

test.serial("a report needs no other file, and a click on a node shows its table and counters", async (t) => {
  const { page, errors, requests } = await openReport(t, SQUARE);
  await page.fill("#time", "50");
  await page.click("#map");
  await shows(page, "#detail-title", "Node 4");
  const rows = await page.locator("#detail tr").allInnerTexts();
  t.is(rows.length, 1 + 8);
  t.regex(rows[1], /^0\t1\t-\d+\t(in|preferred|out)\t\d+% \d+ s earlier\theats it$/);
  t.regex(await page.innerText("#detail"), /Next hop\s+0\s.*Queue\s+\d+ held.*messagesSent\s+1[45]\b/s);
  t.is(await page.locator("#charts figure canvas").count(), 4);
  t.false(await page.isVisible("#owner"));

  const byTemperature = await middleColor(page);
  await page.selectOption("#color", "catchment");
  t.deepEqual(await middleColor(page), [0x00, 0x72, 0xb2]);
  t.notDeepEqual(byTemperature, [0x00, 0x72, 0xb2]);
  await page.selectOption("#color", "trail");
  await shows(page, "#detail", /Trail heat\s*level \d/);
  t.deepEqual([errors, requests], [[], [page.url()]]);
});

test.serial("the timeline leads to the failure, and a lost message says where and why it ended", async (t) => {
  const { page, errors } = await openReport(t, BROKEN_CHAIN);
  await page.getByRole("button", { name: "0:30 Node 1 lost power" }).click();
  await shows(page, "#clock", "0:30.0 / 1:10");
  await find(page, "1");
  await shows(page, "#detail", "It is off.");
  await page.locator("#losses button").first().click();
  await shows(page, "#detail-title", "3 → gateway");
  t.regex(await page.innerText("#detail"), /Lost\s+.*\(\w+\)\s+Ended at\s+2\s+Last sent to\s+1\s+Path\s+3 → 2/);
  t.deepEqual(errors, []);
});

test.serial("a keyboard alone chooses nodes, steps and plays", async (t) => {
  const { page, errors } = await openReport(t, SQUARE);
  for (let tabs = 0; tabs < 15 && (await page.evaluate(() => document.activeElement.id)) !== "map"; tabs++) {
    await page.keyboard.press("Tab");
  }
  for (const [key, title] of [
    ["ArrowUp", "Node 4"],
    ["ArrowLeft", "Node 3"],
    ["ArrowDown", "Gateway 0"],
  ]) {
    await page.keyboard.press(key);
    await shows(page, "#detail-title", title);
  }
  const before = await page.inputValue("#time");
  await page.keyboard.press(".");
  await nextFrames(page);
  t.true(Number(await page.inputValue("#time")) > Number(before));
  await page.keyboard.press("Space");
  await shows(page, "#play", "Pause");
  await shows(page, "#clock", /^0:2[2-9]/);
  await page.keyboard.press("Escape");
  await page.locator("#detail").waitFor({ state: "hidden" });
  t.deepEqual(errors, []);
});

test.serial("on a phone in the dark, nothing is wider than the screen and a tap chooses a node", async (t) => {
  const phone = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true, colorScheme: "dark" };
  const { page, errors } = await openReport(t, SQUARE, phone);
  await page.tap("#map");
  await shows(page, "#detail-title", "Node 4");
  t.is(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  const red = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
  t.true((await red()) < 50);
  await page.tap("#theme");
  t.true((await red()) > 200);
  t.deepEqual(errors, []);
});

test.serial("names that look like markup stay text, in a topology that has to be laid out", async (t) => {
  const { page, errors } = await openReport(t, HOSTILE_CHAIN);
  await shows(page, "#legend", "Laid out by links");
  for (const name of HOSTILE_NAMES) await find(page, name);
  await find(page, HOSTILE_NAMES[0]);
  t.is(await page.innerText("#detail-title"), `Gateway ${HOSTILE_NAMES[0]}`);
  await shows(page, "#detail td", HOSTILE_NAMES[1]);
  await shows(page, "#charts", HOSTILE_NAMES[0]);
  t.is(await page.locator("img, b").count(), 0);
  t.deepEqual(errors, []);
});

test.serial("a live run is paused, stepped, changed and saved from its page", async (t) => {
  const { url } = await serving(t, "sim", scenarioFile(t, SQUARE), "--live");
  const { page, errors, requests } = await open(t, url);
  await page.selectOption("#speed", "10");
  await shows(page, "#results", /Delivered\s*[1-9]/);
  await page.click("#play");
  await shows(page, "#play", "Play");
  const pausedAt = await page.innerText("#clock");
  await page.click("#step");
  await page.locator("#clock", { hasNotText: pausedAt }).waitFor();

  const { x, y, width, height } = await page.locator("#map").boundingBox();
  await page.mouse.move(x + width / 2, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + width / 2 + 60, y + height / 2, { steps: 3 });
  await page.mouse.up();
  await shows(page, "#detail-title", "Node 4");
  await page.click("#power");
  await shows(page, "#detail", "It is off.");
  await page.click("#power");
  await page.click("#promote");
  await shows(page, "#detail-title", "Gateway 4");
  await page.selectOption("#routing", "heat");
  await page.click("#play");
  await find(page, "8");
  await shows(page, "#detail", /Next hop\s*4\s*Gateway\s*4/);

  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#save")]);
  t.is(download.suggestedFilename(), "square-live.yaml");
  const scenario = loadScenario(saved(t, { "saved.yaml": readFileSync(await download.path()) }));
  t.like(scenario, {
    gateways: [0, 4],
    events: [{ kind: "kill" }, { kind: "start" }],
    source: { value: { routing: "heat" } },
  });
  const [movedX, movedY] = scenario.positions.subarray(8);
  t.true(movedX > 120 && Math.abs(movedY - 100) < 2, `node 4 is at ${movedX}, ${movedY}`);
  t.deepEqual([errors, requests.filter((each) => !each.startsWith(url))], [[], []]);
});

test.serial("a lab shows its mesh, and counts what its bridges take as delivered", async (t) => {
  const file = scenarioFile(t, { ...BROKEN_CHAIN, events: [], warmup: 2, traffic: SQUARE.traffic.slice(0, 1) });
  const { url } = await serving(t, "lab", file, "--first-port", "0", "--listen", "0");
  const { page, errors } = await open(t, url);
  await shows(page, "#results", /Delivered\s*[1-9]\d of \d+ messages/);
  t.notRegex(await page.innerText("#losses"), /unaccounted/);
  await find(page, "3");
  await shows(page, "#detail", /Next hop\s*2\s*Gateway\s*0, 3 hops/);
  t.false(await page.isVisible("#power"));
  t.deepEqual(errors, []);
});

test.serial("a gateway learns the mesh over the air, as far as a node that it cannot hear", async (t) => {
  const network = join(scratchFolder(t), "network.yaml");
  execFileSync(process.execPath, ["dist/cli/main.js", "init", network]);
  const file = scenarioFile(t, { ...BROKEN_CHAIN, events: [], warmup: 2 });
  const { lines } = await serving(t, "lab", file, "--first-port", "0", "--no-bridge", "--network", network);
  const [port] = /tcp:\S+/.exec(lines.find((line) => line.startsWith("gateway")));
  const flags = ["--port", port, "--network", network, "--listen", "0", "--spool", scratchFolder(t)];
  const { page, errors } = await open(t, (await serving(t, "gateway", ...flags)).url);
  await shows(page, "#results", "4 known, 4 with a state");
  await find(page, "3");
  await shows(page, "#detail", /Next hop\s*2\s*Gateway\s*0, 3 hops/);
  await shows(page, "#detail tr", /2.*heats it/);
  t.deepEqual(errors, []);
});
