// The page of a bridge and of a lab, in a browser. Most of the time goes in waiting, so the tests run side by side.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import test from "ava";
import { decode, encode } from "cbor-x";
import { AppPort } from "#dist/firmware/abi/app-wire.js";
import { parseScenario } from "#dist/sim-host/index.js";
import { Lab } from "#dist/testbed/lab/lab.js";
import { GatewayView } from "#dist/viewer/serve/gateway.js";
import { LabView } from "#dist/viewer/serve/lab.js";
import { until } from "../common/rig.js";
import { row, site } from "../gateway/site.js";
import { scratchFolder } from "../scratch.js";
import { addressAt, declareValve, farm, MARKUP, networkFile, served } from "../viewer/farm.js";
import { find, nextFrames, serving, useBrowser } from "./browser.js";
import { chartAt } from "./canvas.js";

const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true, colorScheme: "dark" };
/** A node counts as silent after two requests, 15 s apart, and the computer may be busy. */
const PATIENCE = { timeout: 150_000 };
const browser = useBrowser(test);

async function open(t, url, options) {
  const opened = await browser.open(t, url, { viewport: { width: 1100, height: 700 }, ...options });
  const { page } = opened;
  const shows = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor(PATIENCE);
  const rowOf = (name) => `#node-rows tr:has(button:text-is(${JSON.stringify(name)}))`;
  const cell = (name, column, text) => shows(`${rowOf(name)} td[data-label="${column}"]`, text);
  const names = async () => {
    await nextFrames(page);
    return page.locator("#node-rows button").allInnerTexts();
  };
  const choose = async (name) => {
    await page.click(`${rowOf(name)} button`);
    await shows("#detail-title", name);
  };
  return { ...opened, shows, cell, names, choose };
}

/** For each column of a canvas, how many of its pixels `matches` takes. That is a function's body over r, g, b and a. */
function columnsOf(page, selector, matches) {
  return page.evaluate(`(() => {
    const canvas = document.querySelector(${JSON.stringify(selector)});
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const columns = new Array(canvas.width).fill(0);
    for (let at = 0; at < data.length; at += 4) {
      const [r, g, b, a] = [data[at], data[at + 1], data[at + 2], data[at + 3]];
      if (${matches}) columns[(at / 4) % canvas.width]++;
    }
    return columns;
  })()`);
}

async function untilChartEndsAt(page, value) {
  const deadline = Date.now() + PATIENCE.timeout;
  while ((await chartAt(page, 0, 0.99))[0] !== value) {
    if (Date.now() > deadline) throw new Error(`The chart never ended at ${value}.`);
    await page.waitForTimeout(2000);
  }
}

const sum = (numbers) => numbers.reduce((all, each) => all + each, 0);

test("a gateway's page with no board has a gap in its chart, and once the lab has stopped, knows of no node", async (t) => {
  const { file, network } = await networkFile(t);
  const lab = await Lab.start(parseScenario(row(3, [0])), { key: network.key });
  t.teardown(() => lab.close());
  const flags = ["--port", lab.port(0), "--network", file, "--listen", "0", "--spool", scratchFolder(t)];
  const { page, shows, cell, errors } = await open(t, (await serving(t, "gateway", ...flags)).url);
  const stretches = async () => {
    const columns = await columnsOf(page, "#charts figure canvas", "a > 0 && b > r + 80");
    return columns
      .map((count) => (count > 0 ? "x" : " "))
      .join("")
      .split(/ +/)
      .filter(Boolean).length;
  };
  const untilStretches = async (count) => {
    for (let tries = 0; tries < 100 && (await stretches()) < count; tries++) await page.waitForTimeout(1000);
    t.is(await stretches(), count);
  };
  await cell("2", "Route", "2 hops to 0 via 1");
  await shows("#verdict", "Nothing is wrong");
  await untilStretches(1);

  lab.setPlugged(0, false);
  await shows("#problems li", /gateway 0 has no uplink.*Since.*Cause.*Cost\s*No gateway takes messages.*What to do/);
  await shows("#problems li", /\([2-9]\d seconds ago\)/);
  lab.setPlugged(0, true);
  await shows("#verdict", "Nothing is wrong");
  await untilStretches(2);
  await cell("2", "Route", "2 hops to 0 via 1");

  await lab.close();
  await shows("#census", "3 nodes: 3 unknown");
  await cell("2", "Last heard", /^\d+ seconds ago$/);
  await cell("2", "Route", /^was via 1/);
  await find(page, "2");
  await shows("#detail", /unknown The bridge cannot listen for it now.*Neighbors as it knew them \d+ s ago/s);
  t.deepEqual(errors, []);
});

test("a bridge's page names a dead gateway and a dead relay, which keep their names and their last state", async (t) => {
  const { lab, bridges, roster, writeRoster } = await farm(t);
  // The board's own name has to do.
  delete roster.nodes.gate;
  writeRoster();
  const { page, shows, cell, names, choose, errors } = await open(
    t,
    (await served(t, new GatewayView(bridges.house))).url,
  );
  await cell("gate", "Version", "as flashed");
  await cell("gate", "Route", "2 hops to house via porch");
  await shows("#results", "6 with a state");
  await shows("#verdict", "Nothing is wrong");

  lab.network.kill("barn");
  await shows("#problems li", /gateway barn has.*Since.*Messages go through house\. No node is known to be cut off/);
  lab.network.kill("porch");
  await shows("#problems li", /The gateway barn has been silent for .*Check its power/);
  await shows("#problems li", /porch has been silent .* only way to a bridge for gate.*Last heard.*over the door/);
  await cell("gate", "Status", "silent");
  t.deepEqual((await names()).slice(0, 3), ["barn", "gate", "porch"]);
  await cell("porch", "Readings", /door open.* ago/);
  await find(page, "gate");
  await shows("#detail", /silent It does not answer.*was via porch.*Neighbors.*porch/s);
  await choose("house");
  await shows("#detail-body tr", /porch.*silent for \d/);
  // Of the five that are asked, the kitchen and the pump are left.
  await untilChartEndsAt(page, "40");
  t.deepEqual(errors, []);
});

test("a lab's page names a dead gateway and a stopped broker, and no gateway's uplink is then up", async (t) => {
  const { lab, bridges, links } = await farm(t);
  const view = new LabView(lab, "farm", Object.values(bridges));
  const { page, shows, cell, choose, errors } = await open(t, (await served(t, view)).url, PHONE);
  await shows("#verdict", "Nothing is wrong");
  await cell("mailbox", "Status", "asleep");
  await choose("porch");
  await shows("#detail", /door open.*light off.*start heatmesh with --view-commands/s);
  t.is(await page.locator("#values button").count(), 0);

  lab.network.kill("barn");
  await shows("#problems li", /The gateway barn has been silent.*Since.*Messages go through house/);
  await shows("#problems li", /Cause\s*Nothing answers on node barn\.\s*Cost/);
  for (const link of Object.values(links)) link.cut();
  await shows(
    "#problems li",
    /broker at mqtt:.* cannot be reached.*Since.*Readings wait on disk.*Check that the broker/,
  );
  await choose("house");
  await shows("#detail-body", /Uplink\s*into the spool/);
  t.regex(await page.innerText("#detail-body"), /Heat/);
  t.notRegex(await page.innerText("main"), /Temp/);
  t.is(await page.evaluate(() => document.documentElement.scrollWidth), 360);

  lab.network.start("barn");
  for (const link of Object.values(links)) link.mend();
  await shows("#verdict", "Nothing is wrong");
  t.deepEqual(errors, []);
});

test("a link in use that delivers 60% stands out on a bridge's map, and heads its list", async (t) => {
  const links = [
    { from: "a", to: "b" },
    { from: "b", to: "c" },
  ];
  const { lab, bridges } = await site(
    t,
    { duration: 86_400, topology: { links }, gateways: ["a"] },
    { lab: { uplink: "simulated" } },
  );
  const { page, shows, cell, errors } = await open(t, (await served(t, new GatewayView(bridges.a))).url);
  const alarming = async () => sum(await columnsOf(page, "#ground", "r > 180 && g < 40 && b < 50"));
  await cell("c", "Route", "2 hops");
  await page.click("#links summary");
  await shows("#link-rows", /c hears|hears c/);
  t.is(await alarming(), 0);

  lab.network.setLink("a", "b", 0.6);
  // A node needs many beacons to learn that.
  const belief = () => lab.network.node("b").neighbors.find(({ id }) => id === "a")?.delivery ?? 1;
  for (let minutes = 0; minutes < 300 && belief() > 0.65; minutes++) lab.network.run(60);
  t.true(belief() <= 0.65);
  await shows("#link-rows tr:first-child", /b hears a[4-7]\d%.*yes/);
  await shows("#link-rows tr:first-child strong", "%");
  await nextFrames(page);
  t.true((await alarming()) > 50);
  t.deepEqual(errors, []);
});

test("an owner sorts and filters nodes on a floor plan, reads their history, and works their switches", async (t) => {
  const { lab, bridges, report, inbox, roster, writeRoster } = await farm(t);
  roster.nodes.well = { address: "02:00:00:00:00:01", position: [30, 20] };
  writeRoster();
  await declareValve(lab, "gate");
  await report("gate", encode({ valve: 20, "<b>x</b>": MARKUP }), AppPort.Values);
  const view = new GatewayView(bridges.barn, { mayCommand: true });
  const { page, shows, cell, names, choose, errors } = await open(t, (await served(t, view)).url);
  await cell("kitchen", "Readings", /air_temperature 21\.5\d* °C · air_humidity 40\.0 %/);
  await cell("kitchen", "Address", addressAt("kitchen"));
  await cell("mailbox", "Battery", "3.80 V");
  await cell("mailbox", "Status", "asleep");
  await cell("well", "Status", "missing");
  await cell("gate", "Readings", `<b>x</b> ${MARKUP}`);
  await cell("kitchen", "Name", MARKUP);
  t.true(sum(await columnsOf(page, "#ground", "g > r + 60 && g > b + 60")) > 2000, "the floor plan is green");

  await page.click("#node-heads :text-is('Name')");
  t.deepEqual(await names(), ["barn", "gate", "house", "kitchen", "mailbox", "porch", "pump", "well"]);
  await page.click("#node-heads :text-is('Name')");
  t.is((await names())[0], "well");
  await page.fill("#filter", "GARDEN door");
  t.deepEqual(await names(), ["porch"]);
  await page.fill("#filter", "");
  await page.selectOption("#only", "missing");
  t.deepEqual(await names(), ["well"]);
  await page.selectOption("#only", "");

  // This node is at the other bridge's gateway.
  await choose("porch");
  await shows("#node-events", "Started, as its power came on.");
  await page.click("#history summary");
  await shows("#hours", /Signal.*-67/);
  await page.click("#values :text('Turn on')");
  await shows("#values form", /light on.*Asked for on at .*: the node took it/);

  await choose("mailbox");
  await page.click("#values :text('Turn on')");
  await shows("#values form", /flag on.*the node took it/);

  await choose("gate");
  await page.fill("#values input", "55");
  await page.click("#values :text('Set')");
  await page.click("#values :text('Press')");
  const commands = () => inbox.filter(({ node, port }) => node === "gate" && port === AppPort.Values);
  await until(() => commands().length === 2);
  t.deepEqual(
    commands().map(({ bytes }) => decode(bytes)),
    [{ valve: 55 }, { flush: true }],
  );
  await shows("#values form", /valve 20 %.*Asked for 55 %/);
  t.is(await page.locator("img, b").count(), 0);
  t.deepEqual(errors, []);
});

/** Passes a page's connections on, until it is told to pass nothing and close nothing. */
async function network(t, port) {
  const way = { isDead: false };
  const sockets = new Set();
  const server = createServer((near) => {
    const far = connect(port, "127.0.0.1");
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.on("error", () => {}).on("close", () => to.destroy()));
      from.on("data", (bytes) => way.isDead || to.write(bytes));
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.teardown(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return Object.assign(way, { url: `http://127.0.0.1:${server.address().port}/` });
}

test("a page says that it has lost its server, and finds its node again after the bridge's restart", async (t) => {
  const { lab, bridges, start } = await farm(t);
  const viewer = await served(t, new GatewayView(bridges.house, { mayCommand: true }));
  const port = Number(new URL(viewer.url).port);
  const way = await network(t, port);
  const { page, shows, cell, choose, errors } = await open(t, way.url);
  await cell("porch", "Version", "as flashed");
  await choose("porch");
  await shows("#values", "light off");

  way.isDead = true;
  await shows("#contact", /connection to heatmesh is lost\. All that is shown is from/);
  await shows("#verdict", "Out of date");
  await shows("#census", "7 nodes: 7 unknown");
  await cell("house", "Last heard", /[1-9]\d seconds ago/);
  t.true(await page.isDisabled("#values :text('Turn on')"));

  await viewer.close();
  await bridges.house.close();
  lab.network.kill("porch");
  way.isDead = false;
  await served(t, new GatewayView(start("house")), port);
  await page.locator("#contact").waitFor({ state: "hidden", ...PATIENCE });
  await shows("#detail", /Node porch.*(unknown|silent).*door open.*Started, as its power came on/s);
  await shows("#problems li", /porch has been silent/);
  t.deepEqual(
    errors.filter((error) => !/Failed to load resource/.test(error)),
    [],
  );
});
