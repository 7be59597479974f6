// A report answers what failed, when, what it cost, and what to do.
import test from "ava";
import { saved } from "../sim-host/input.js";
import { BROKEN_CHAIN } from "../viewer/recording.js";
import { find, nextFrames, shows, useBrowser } from "./browser.js";
import { seek, wordsOnMap } from "./canvas.js";

const { openReport } = useBrowser(test);

test.serial("events are told with their effects, and keep their marks however close they lie", async (t) => {
  const { page, errors } = await openReport(t, {
    ...BROKEN_CHAIN,
    duration: 90,
    topology: { line: { nodes: 6, spacing: 100 } },
    gateways: [0, 5],
    traffic: [{ from: "all", to: "gateway", every: 1 }],
    events: [
      { at: 30, kill: [0] },
      { at: 50, kill: [3] },
      { at: 50.2, reboot: [4] },
      { at: 50.4, cut: [[1, 2]] },
    ],
    expect: { deliveryRatio: ">= 0.99" },
  });
  await shows(
    page,
    "#outcome",
    /lost.*losses followed from what happened at 0:50: Node 3 lost power.*1 of 3 live nodes can reach a gateway.*expectation failed: deliveryRatio/,
  );
  await shows(page, "#events li", /^0:30 · Gateway 0 lost power.*Gateway 5 took over 2 nodes.* within .*none was lost/);
  await shows(page, "#events li", /^0:50 · Node 3 lost power.*2 nodes: 1, 2\..*\d+ were lost.*What to do: Add a relay/);
  for (const [name, clock] of [
    ["Node 3 lost power", "0:50.0"],
    ["Node 4 restarted", "0:50.2"],
    ["The link between 1 and 2 was cut", "0:50.4"],
  ]) {
    await page.locator("#marks").getByRole("button", { name }).click();
    await shows(page, "#clock", clock);
  }
  t.notRegex(await page.innerText("body"), /temp/i);
  t.deepEqual(errors, []);
});

test.serial("a node of a community map is found by any name or address, with its whole route", async (t) => {
  const idOf = (node) => `c4e98400${(0x1000 + node).toString(16)}`;
  const nodes = Array.from({ length: 40 }, (_, node) => ({
    node_id: idOf(node),
    hostname: node === 7 ? "Café Müller" : `node-${node}`,
    label: `roof ${100 + node}`,
    is_gateway: node === 2,
  }));
  const links = nodes.slice(1).map(({ node_id }, node) => ({ source: idOf(node), target: node_id }));
  const file = saved(t, { "map.json": JSON.stringify({ nodes, links }) });
  const { page, errors } = await openReport(t, { duration: 30, topology: { file }, traffic: [] });
  await seek(page, 30);
  await page.fill("#find", "node-1");
  const offered = await page.locator("#matches > *").allInnerTexts();
  t.deepEqual([offered[0].trim(), offered[1].trim(), offered.at(-1)], ["node-1", "node-10", "and 3 more"]);
  await page.press("#find", "ArrowDown");
  const near = await wordsOnMap(page, () => page.press("#find", "Enter"));
  await shows(page, "#detail-title", "Node node-10");
  t.true(near.includes("node-12") && !near.includes("node-39"), `it has zoomed in on ${near}`);

  for (const text of ["cafe", "roof 107", "C4:E9:84:00:10:07", "02:68:6d:00:00:07"]) {
    await find(page, "node-5");
    await page.fill("#find", text);
    await page.locator("#matches").getByRole("option", { name: "Café Müller" }).click();
    await shows(page, "#detail-title", "Café Müller");
  }
  await shows(page, "#detail", "Café Müller → node-6 → node-5 → node-4 → node-3 → node-2");
  await page.fill("#find", "nobody");
  await shows(page, "#matches", 'No node is called "nobody"');
  t.deepEqual(errors, []);
});

test.serial("lost messages are grouped and filtered by cause and place", async (t) => {
  const { page, errors, result } = await openReport(t, {
    ...BROKEN_CHAIN,
    traffic: [{ from: [2, 3], to: "gateway", every: 1 }],
    events: [...BROKEN_CHAIN.events, { at: 55, kill: [3] }],
  });
  const texts = async (list) => {
    await nextFrames(page);
    return page.locator(`${list} button`).allTextContents();
  };
  const counts = async () => (await texts("#loss-groups")).map((text) => Number.parseInt(text, 10));
  const expected = [...Object.values(result.dropped), result.inFlight].filter(Boolean).sort((a, b) => b - a);
  t.true(expected.length >= 3);
  t.deepEqual(await counts(), expected);

  await page.locator("#loss-groups button", { hasText: "powerOff" }).click();
  t.deepEqual(await counts(), [result.dropped.powerOff]);
  t.is((await texts("#losses")).filter((text) => text.includes("powerOff")).length, (await texts("#losses")).length);
  await page.selectOption("#loss-cause", "");
  await page.selectOption("#loss-grouping", "place");
  const places = await texts("#loss-groups");
  t.deepEqual(places.map((text) => text.split(" ")[1]).sort(), ["2", "3"]);
  await page.selectOption("#loss-place", { label: "3" });
  await page.selectOption("#loss-grouping", "cause place");
  await shows(page, "#loss-groups", /3: in a node that lost power/);
  t.true((await texts("#losses")).every((text) => text.includes("3 → gateway")));
  t.deepEqual(errors, []);
});

test.serial("the map shows how busy the air is, and each link's rate", async (t) => {
  const { page, errors, result } = await openReport(t, {
    duration: 40,
    topology: { positions: [0, 35, 220].map((x, id) => ({ id, x, y: 0 })) },
    gateways: [0],
    radio: { model: "espnow", linkRates: true },
    traffic: [{ from: "all", to: "gateway", every: 0.05, bytes: 200, stop: 40 }],
  });
  await page.selectOption("#color", "air");
  await seek(page, 5);
  await shows(page, "#legend", "measured after the warmup");
  await seek(page, 35);
  await shows(page, "#legend", /Air busy 0%.*% of the time/);
  await find(page, result.air.busiestNode);
  const [, busy] = /busy ([\d.]+)% of the time/.exec(await page.innerText("#detail"));
  t.true(Math.abs(busy / 100 / result.air.busiest - 1) < 0.5, `${busy}% against ${result.air.busiest}`);
  await page.click("#zoom-in");
  const rates = (await wordsOnMap(page, () => page.check("#show-rates"))).flatMap(
    (word) => /[\d.]+(?= Mbit)/.exec(word) ?? [],
  );
  t.true(Math.max(...rates) > Math.min(...rates), `the short link is faster than the long one: ${rates}`);
  t.deepEqual(errors, []);
});
