// Nothing that the page shows of a simulated run is false.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import test from "ava";
import { parse } from "yaml";
import { BROKEN_CHAIN } from "../viewer/recording.js";
import { find, nextFrames, scenarioFile, serving, shows, useBrowser } from "./browser.js";
import { chartAt, colorsIn, LOSS_COLOR, seek, wordsOnMap } from "./canvas.js";

const { open, openReport } = useBrowser(test);
const GATEWAY_FAILS = { ...parse(readFileSync("sim-host/scenarios/gateway-fails.yaml", "utf8")), expect: {} };
/** The middle of the map is on the link between 1 and 2. */
const CHAIN = { ...BROKEN_CHAIN, events: [] };
/** Node 1 delivers to the end, while the messages of 3 wait for a route for 15 s each, and are dropped. */
const HALF_CUT_OFF = {
  ...CHAIN,
  duration: 80,
  traffic: [{ from: [1, 3], to: "gateway", every: 1, stop: 80 }],
  events: [{ at: 30, kill: [2] }],
};

test.serial("delivery does not seem to recover at the end, where messages still wait", async (t) => {
  const { page, errors, result } = await openReport(t, HALF_CUT_OFF);
  t.true(result.inFlight >= 10);
  t.deepEqual(await chartAt(page, 0, 25.5 / 80), ["100", ""]);
  t.deepEqual(await chartAt(page, 0, 50.5 / 80), ["50", ""]);
  t.deepEqual(await chartAt(page, 0, 76.5 / 80), ["50", "50"]);
  await shows(page, "#outcome", `${result.inFlight} still on the way`);
  t.deepEqual(errors, []);
});

test.serial("nor does it in a lab, after a gateway's death has cut nodes off", async (t) => {
  const islands = {
    duration: 60,
    warmup: 2,
    topology: { links: ["a", "b"].map((from) => ({ from, to: `gateway-${from}` })) },
    gateways: ["gateway-a", "gateway-b"],
    traffic: [{ from: "all", to: "gateway", every: 1, stop: 60 }],
    events: [{ at: 7, kill: ["gateway-b"] }],
  };
  const { url } = await serving(t, "lab", scenarioFile(t, islands), "--first-port", "0", "--listen", "0");
  const { page, errors } = await open(t, url, { reducedMotion: "reduce" });
  await shows(page, "#results", /Pending\s*([6-9]|1\d) messages/);
  // The chart's last point is the nearest to its right end.
  t.deepEqual(await chartAt(page, 0, 0.99), ["50", "50"]);
  await shows(page, "#events", /Gateway gateway-b lost power.*No path was left for 1 node: b\./);
  await shows(page, "#results", "1 of 2 live nodes can reach a gateway");
  await find(page, "gateway-b");
  await shows(page, "#detail", /It lost power at 0:07.*Last heat/);
  t.deepEqual(errors, []);
});

test.serial("with both gateways dead no node can reach one, on the page and in the terminal", async (t) => {
  for (const at of [118, 119.9]) {
    const written = { ...GATEWAY_FAILS, events: [{ at, kill: [0, 35] }] };
    const { page, result } = await openReport(t, written);
    await shows(page, "#results", /At the end\s*0 of 34 live nodes can reach a gateway/);
    await shows(page, "#outcome", "At the end 0 of 34 live nodes can reach a gateway");
    await seek(page, 120);
    await shows(page, "#reach", "At 2:00, 0 of 34 live nodes have a working route");
    const printed = execFileSync(process.execPath, ["dist/cli/main.js", "sim", scenarioFile(t, written)]);
    t.regex(String(printed), /At the end +0 of 34 live nodes can reach a gateway\n/);
    if (at === 118) continue;
    t.is(result.nodesWithGateway, 34, "no node has noticed yet");
    await find(page, "14");
    await shows(page, "#detail", /Gateway\s*none\s*Route\s*14 → .*Broken: (0|35) is off/);
    t.regex(String(printed), /34 nodes still believe/);
  }
});

test.serial("the charts have a gap while the only sender is off", async (t) => {
  const events = [
    { at: 40, kill: [3] },
    { at: 120, start: [3] },
  ];
  const { page } = await openReport(t, { ...CHAIN, duration: 160, events });
  for (const chart of [0, 1]) {
    const figure = page.locator("#charts figure").nth(chart);
    const over = await figure.locator(".u-over").boundingBox();
    const hasLineAt = async (time) => {
      const column = { ...over, x: over.x + (over.width * time) / 160, width: 2 };
      return (await colorsIn(figure.locator("canvas"), column)).some(
        ([red, , blue]) => blue - red > 100 || red - blue > 100,
      );
    };
    t.deepEqual([await hasLineAt(30), await hasLineAt(80), await hasLineAt(140)], [true, false, true]);
  }
});

test.serial("a lost message opens at the moment of its drop, when its node has no route", async (t) => {
  const { page } = await openReport(t, BROKEN_CHAIN);
  await page.locator("#losses button").first().click();
  await shows(page, "#detail", /no route.*Sent\s*0:30\.\d+\s*Dropped\s*0:4[4-6]/);
  const [, dropped] = /Dropped\s*0:([\d.]+)/.exec(await page.innerText("#detail"));
  t.true(Math.abs(Number(await page.inputValue("#time")) - Number(dropped)) < 0.001);
  await page.locator("#detail button.link").first().click();
  await shows(page, "#detail", /Next hop\s*none/);
});

test.serial("a cut link shows as cut, and messages wait at their node and do not cross it", async (t) => {
  const events = [
    { at: 30, cut: [[1, 2]] },
    { at: 70, mend: [[1, 2]] },
  ];
  const { page, errors } = await openReport(t, { ...CHAIN, duration: 90, events });
  await page.check("#show-links");
  const { x, y, width, height } = await page.locator("#map").boundingBox();
  const link = { x: x + 0.43 * width, y: y + height / 2 - 3, width: 0.14 * width, height: 6 };
  const dotsOnLink = async (from) => {
    let dots = 0;
    for (let step = 0; step < 10; step++) {
      await seek(page, from + step / 10);
      dots += Number((await colorsIn(page.locator("#map"), link)).length > 0);
    }
    return dots;
  };
  const isRed = async () => (await colorsIn(page.locator("#ground"), link)).some((rgb) => `${rgb}` === LOSS_COLOR);
  t.deepEqual([(await dotsOnLink(25)) > 0, await isRed()], [true, false]);
  // What is sent now arrives after the mend, and so has the link in its path.
  t.deepEqual([await dotsOnLink(64), await isRed()], [0, true]);
  const words = await wordsOnMap(page, () => seek(page, 68));
  t.true(words.includes("cut") && words.some((word) => /^1\d$/.test(word)), `${words}`);
  await find(page, "3");
  await shows(page, "#detail", /Waiting\s*1\d messages/);
  await seek(page, 80);
  t.false(await isRed());
  t.deepEqual(errors, []);
});

test.serial("a killed neighbor is shown as silent, and for how long", async (t) => {
  const { page } = await openReport(t, { ...BROKEN_CHAIN, duration: 240 });
  await find(page, "2");
  await seek(page, 28);
  await shows(page, "#detail tr", /^1.*\d+% \d+ s earlier/);
  await seek(page, 230);
  await shows(page, "#detail tr", /^1.*silent for 3 min\s*off$/);
  t.notRegex(await page.locator("#detail tr", { hasText: /^1/ }).innerText(), /%/);
});

test.serial("a node that has died keeps its name and its last state", async (t) => {
  const positions = ["gate", "barn", "well", "shed"].map((id, node) => ({ id, x: 100 * node, y: 0 }));
  const { page } = await openReport(t, {
    ...CHAIN,
    topology: { positions },
    gateways: ["gate"],
    traffic: [{ from: ["shed"], to: "gateway", every: 1 }],
    events: [{ at: 30, kill: ["barn"] }],
  });
  t.true((await wordsOnMap(page, () => seek(page, 60))).includes("barn"));
  await find(page, "barn");
  await shows(page, "#detail", /lost power at 0:30.0, 30 s ago.*Last next hop\s*gate.*packetsForwarded\s*\d+/);
  await shows(page, "#detail tr", /^well/);
});

test.serial("a link in use that delivers 60% stands out, also when its node is chosen", async (t) => {
  const links = [1, 0.6, 1].map((delivery, node) => ({ from: node, to: node + 1, delivery }));
  const { page } = await openReport(t, { ...CHAIN, topology: { links }, radio: {} });
  const words = await wordsOnMap(page, () => seek(page, 50));
  t.deepEqual(
    words.filter((word) => word.endsWith("%")),
    ["60%"],
  );
  await find(page, "2");
  await shows(page, "#detail", /First link\s*about 60% of frames cross it/);
  await nextFrames(page);
  const { x, y, width, height } = await page.locator("#map").boundingBox();
  const middle = { x: x + width / 2 - 8, y: y + height / 2 - 8, width: 16, height: 16 };
  t.true((await colorsIn(page.locator("#ground"), middle)).some((rgb) => `${rgb}` === LOSS_COLOR));
  await page.uncheck("#show-messages");
  await nextFrames(page);
  t.deepEqual(await colorsIn(page.locator("#map"), middle), [], "nothing is drawn over it");
});
