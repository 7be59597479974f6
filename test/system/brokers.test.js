// The bridge against Mosquitto, one setting at a time.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { remoteBroker } from "#dist/gateway/endpoint.js";
import { shell } from "../cli/shell.js";
import { until } from "../common/rig.js";
import { row, site, subscriber } from "../gateway/site.js";
import { scratchFolder } from "../scratch.js";
import { openMosquitto } from "./mosquitto.js";

const ROW = row(3, [0]);
const VERSION_5 = { protocolVersion: 5 };
const readingsOf = (mqtt) => [...new Set(mqtt.all("/up/1").map(({ data }) => data))];
const linesOf = (log, pattern) => log.filter((line) => pattern.test(line));

async function siteWith(t, settings, { scenario = ROW, cwd, ...options } = {}) {
  return site(t, scenario, { broker: await openMosquitto(t, settings, cwd), client: VERSION_5, ...options });
}

for (const [setting, reason] of [
  ["max_packet_size 2048", /Maximum Packet Size of 2048/],
  ["message_size_limit 2048", /Packet too large \(code 0x95\)/],
]) {
  test(`with ${setting}, a large message is set aside whole, listed, and published once the broker takes it`, async (t) => {
    const { mqtt, report, bridges, log, broker, links, spoolFolder } = await siteWith(t, [setting]);
    const long = "x".repeat(3000);
    for (const value of [1, long, 2]) t.is(await report(2, JSON.stringify(value), 1), "confirmed");
    await until(
      () => readingsOf(mqtt).includes(2) && linesOf(log, reason).length > 0 && bridges[0].state().counts.setAside > 0,
    );
    t.deepEqual(readingsOf(mqtt), [1, 2]);
    t.like(bridges[0].state(), { setAside: 1, counts: { setAside: 1, brokerConnections: 1 } });
    const listed = JSON.parse(await shell(t).succeeds("spool", "--spool", join(spoolFolder, "0"), "--json"));
    t.is(JSON.parse(listed.payload).data, long);
    t.regex(listed.reason, reason);

    links[0].cut();
    await broker.restart([]);
    const later = await subscriber(t, broker.url);
    links[0].mend();
    await until(() => readingsOf(later).includes(long) && bridges[0].state().setAside === 0);
  });
}

test("what a broker has acknowledged is published again only if it may have crashed", async (t) => {
  const settings = ["persistence true"];
  const client = { ...VERSION_5, clientId: "log", clean: false, reconnectPeriod: 100 };
  client.properties = { sessionExpiryInterval: 3600 };
  const { mqtt, report, bridges, broker, links } = await siteWith(t, settings, { client });
  const counts = () => bridges[0].state().counts;
  const sent = [];
  links[0].up = ({ bytes }) => sent.push(String(bytes));
  /** How often the bridge publishes a reading that the broker has acknowledged just before the fault. */
  const timesAround = async (fault, mend = () => {}) => {
    const { published } = counts();
    await report(2, `${published}`, 1);
    await until(() => counts().published > published);
    await fault();
    await mend();
    await report(2, `"after ${published}"`, 1);
    await until(() => readingsOf(mqtt).includes(`after ${published}`));
    return sent.filter((text) => text.endsWith(`"data":${published}}`)).length;
  };
  t.is(await timesAround(links[0].cut, links[0].mend), 1);
  t.is(await timesAround(() => broker.restart(settings)), 1);
  // It comes back with what it saved at the restart, and so with the will of an earlier connection.
  t.is(await timesAround(() => broker.restart(settings, "SIGKILL")), 2);
});

test("what the ACL refuses costs only itself, and can be discarded or tried again", async (t) => {
  const cwd = scratchFolder(t);
  const allow = (...more) => writeFileSync(join(cwd, "acl"), ["topic #", ...more].join("\n"));
  allow("topic deny heatmesh/+/02:68:6d:00:00:02/up/#");
  const { mqtt, report, bridges, log, broker, spoolFolder } = await siteWith(t, ["acl_file acl"], { cwd });
  const spool = (...flags) => shell(t).succeeds("spool", "--spool", join(spoolFolder, "0"), ...flags);
  for (const id of [2, 1]) await report(id, String(id), 1);
  await until(() => linesOf(log, /refuses heatmesh.*02\/up\/1: Not authorized \(code 0x87\)/).length === 1);
  await mqtt.first("/up/1");
  t.regex(await spool("--discard"), /02\/up\/1 .*Not authorized.*\nMessages set aside: 1/);
  await until(() => bridges[0].state().setAside === 0);
  for (const text of ["3", "4"]) await report(2, text, 1);
  await until(() => bridges[0].state().setAside === 2);
  allow();
  broker.process.child.kill("SIGHUP");
  await spool("--retry");
  await mqtt.first("/up/1", 3);
  t.deepEqual(readingsOf(mqtt), [1, 3, 4]);
  t.true(bridges[0].state().gateways[0].board.status.uplink);
});

test("no more publications are in flight than the broker's Receive Maximum", async (t) => {
  let [inFlight, most] = [0, 0];
  const { lab, mqtt, links } = await siteWith(t, ["max_inflight_messages 3"]);
  links[0].cut();
  for (let n = 0; n < 100; n += 20) {
    const sent = Array.from({ length: 20 }, (_, k) => lab.network.send(1, "gateway", `${n + k}`, { confirm: true }));
    await until(() => sent.every(({ outcome }) => outcome === "confirmed"));
  }
  links[0].up = ({ id }) => {
    if (id !== undefined) most = Math.max(most, ++inFlight);
  };
  links[0].down = ({ type }) => {
    if (type === 4) inFlight--;
  };
  links[0].mend();
  await until(() => readingsOf(mqtt).length === 100);
  t.is(most, 3);
});

for (const settings of [["retain_available false"], ["max_qos 0"], ["retain_available false", "max_qos 0"]]) {
  test(`with ${settings.join(" and ")}, two bridges work both ways, and say once what is lost`, async (t) => {
    const { mqtt, report, log, topic, got, taker, bridges, links } = await siteWith(t, settings, {
      scenario: row(4, [0, 3]),
    });
    await taker();
    await report(1, "1", 1);
    await mqtt.first("/up/1");
    for (const id of [1, 2]) await mqtt.publish(topic(id, "down/1"), "2", { qos: 0 });
    await mqtt.first("/outcome/", 2);
    t.deepEqual([got(1), got(2)], [["2"], ["2"]]);
    t.true(mqtt.all(topic(0, "gateway")).at(-1).online);
    links[0].cut();
    links[0].mend();
    await until(() => bridges[0].state().counts.brokerConnections === 2 && bridges[0].state().broker.isUp);
    await report(1, "3", 1);
    for (const name of ["retain_available", "max_qos"]) {
      t.is(linesOf(log, new RegExp(name)).length, settings.join().includes(name) ? 2 : 0, log.join("\n"));
    }
  });
}

test("a disconnection is told with the broker's reason code and its words", async (t) => {
  const { links, log } = await siteWith(t, []);
  const text = Buffer.from("maintenance");
  const disconnect = Buffer.of(0xe0, 5 + text.length, 0x98, 3 + text.length, 0x1f, 0, text.length, ...text);
  links[0].up = ({ topic }, { near }) => !(topic && near.end(disconnect));
  await until(() => linesOf(log, /No connection/).length > 0);
  t.regex(linesOf(log, /No connection/)[0], /Administrative action \(code 0x98, maintenance\)/);
});

test("a broker without wildcards gets the readings, and the bridge says why it takes no commands", async (t) => {
  const { mqtt, report, links, log } = await siteWith(t, []);
  // A CONNACK whose one property is Wildcard Subscription Available: 0.
  links[0].down = ({ type }, { near }) => type !== 2 || !near.write(Buffer.of(0x20, 5, 0, 0, 2, 0x28, 0));
  links[0].cut();
  links[0].mend();
  await until(() => linesOf(log, /refuses to send commands.*Wildcard Subscriptions not supported/).length > 0);
  await report(1, "1", 1);
  t.like(await mqtt.first("/up/1"), { data: 1 });
});

test("MQTT 5's expiry and response topic are honored, and clearing a retained command sends nothing", async (t) => {
  const { lab, mqtt, topic, got, links, bridges } = await siteWith(t, []);
  await mqtt.publish(topic(1, "down/9"), btoa("on"), { retain: true });
  await mqtt.first("/outcome/");
  links[0].cut();
  links[0].mend();
  await until(() => bridges[0].state().counts.brokerConnections === 2 && bridges[0].state().commands.isTaking);
  await mqtt.publish(topic(1, "down/9"), "", { retain: true });
  const properties = { responseTopic: "app/replies", correlationData: Buffer.from("7") };
  await mqtt.publish(topic(1, "down/9"), "", { qos: 2, properties });
  t.like(await mqtt.first("app/replies"), { outcome: "confirmed", correlation: btoa("7") });
  t.is(String(mqtt.seen.find((seen) => seen.topic === "app/replies").properties.correlationData), "7");
  await mqtt.publish(topic(1, "down/1"), "1", { properties: { responseTopic: topic(1, "down/1") } });
  t.regex((await mqtt.first(topic(1, "outcome/1"))).reason, /response topic/);
  t.deepEqual(got(1), ["on", ""]);
  lab.network.kill(2);
  await mqtt.publish(topic(2, "down/1"), "1", { properties: { messageExpiryInterval: 1 } });
  t.like(await mqtt.first(topic(2, "outcome/1")), { outcome: "expired" });
});

test("a bridge that may not use the backbone's topics says so, and works alone", async (t) => {
  const cwd = scratchFolder(t);
  writeFileSync(join(cwd, "acl"), "topic heatmesh/#\n");
  const { mqtt, topic, log } = await siteWith(t, ["acl_file acl"], { cwd });
  await mqtt.publish(topic(1, "down/1"), "1");
  t.like(await mqtt.first("/outcome/"), { outcome: "confirmed" });
  await until(() => log.some((line) => line.includes("does not let this bridge use the heatmesh-backbone topics")));
});

test("where a user has one client id, one bridge works, and two reject commands and name the setting", async (t) => {
  const cwd = scratchFolder(t);
  writeFileSync(join(cwd, "passwords"), "");
  for (const user of ["0", "3", "app"]) execFileSync("mosquitto_passwd", ["-b", "passwords", user, "word"], { cwd });
  const broker = await openMosquitto(t, ["password_file passwords", "use_username_as_clientid true"], cwd);
  const endpointOf = (username) => remoteBroker(broker.url, { username, password: "word" });
  const options = { broker, client: { username: "app", password: "word" }, endpointOf };
  const { mqtt, topic, got, log, bridges, pass } = await site(t, row(4, [0, 3]), options);
  await until(() =>
    [0, 3].every((id) => bridges[id].state().commands.isTaking && bridges[id].state().peers.length > 0),
  );
  // Each also takes commands for a moment before the broker evicts its first connection.
  const says = (id, words) =>
    bridges[id].state().commands.isTaking && bridges[id].state().problems.join().includes(words);
  await until(() => [0, 3].every((id) => says(id, "sends no commands")));
  await pass(1);
  await mqtt.publish(topic(1, "down/1"), "1");
  t.regex((await mqtt.first("/outcome/")).reason, /use_username_as_clientid/);
  await bridges[3].close();
  await until(() => says(0, "use only one bridge"));
  await mqtt.publish(topic(1, "down/2"), "2");
  t.like(await mqtt.first("/outcome/2"), { outcome: "confirmed" });
  t.is(got(1).length, 1);
  t.regex(log.join("\n"), /use_username_as_clientid/);
});
