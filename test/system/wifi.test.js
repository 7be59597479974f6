// The stock image's own C as a gateway on Wi-Fi, against the real bridge and Debian's Mosquitto.
import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createServer } from "node:tls";
import test from "ava";
import { addressText } from "#dist/common/console/address.js";
import { encodeFrame } from "#dist/common/console/framing.js";
import { lineKeyOf } from "#dist/common/console/grants.js";
import { readWifi, wifiStateName, writeWifi } from "#dist/common/console/wifi.js";
import { ANY_GATEWAY, addressOf } from "#dist/common/core/address.js";
import { readStatus } from "#dist/common/core/inspect.js";
import { decodeReport } from "#dist/common/health/report.js";
import { LINE_TLS } from "#dist/common/line/tls.js";
import { readNetworkFile } from "#dist/common/network-file.js";
import { Command } from "#dist/firmware/abi/console.js";
import { Outcome, SendFlag } from "#dist/firmware/abi/host.js";
import { ManagePort } from "#dist/firmware/abi/manage.js";
import { Role, Setting } from "#dist/firmware/abi/settings.js";
import { WifiTiming } from "#dist/firmware/abi/wifi.js";
import { WINDOW } from "#dist/gateway/publisher.js";
import { editNetworkFile } from "#dist/testbed/network-edits.js";
import { subscriber } from "../gateway/site.js";
import { scratchFolder } from "../scratch.js";
import { messagesAt, outcomesAt, until } from "./board-process.js";
import { freePort, mosquitto } from "./mosquitto.js";
import { CHANNEL, Lan, Load, PASSWORD, SSID, Temper, takeMessagesAt, wifiSite } from "./wifi-site.js";

const isWarm = (node) => readStatus(node.core).temperature > 0;
const sendUp = (node, text) => node.send(addressOf(ANY_GATEWAY), 1, Buffer.from(text), SendFlag.Confirm);
const confirmedAt = (node) => outcomesAt(node).filter((outcome) => outcome === Outcome.Confirmed).length;

/** A site whose gateway has been provisioned, with a node beside it. */
async function provisioned(t, ...bridgeFlags) {
  const site = await wifiSite(t);
  const near = site.node();
  site.site.link(site.board, near);
  site.setAccessPoint(CHANNEL);
  const bridge = await site.startBridge(...bridgeFlags);
  const said = await site.provision("--wifi", SSID, "--bridge", `bridge.lan:${site.lan.port}`);
  t.regex(said, /Wi-Fi "Scheune Süd", channel 6, -55 dBm, address 192.0.2.7, bridge bridge.lan:\d+\.\nIt reaches its/);
  await until("the node has a gateway", () => isWarm(near));
  /** Over the cable, which takes the console from the bridge. */
  const reaches = (state) =>
    site.onCable((client) => until(`it is ${state}`, async () => (await readWifi(client)).state === state));
  return { ...site, near, bridge, reaches };
}

test("nothing confirmed is lost or doubled while each part is cut or restarted under load", async (t) => {
  const [port, folder] = [await freePort(), scratchFolder(t)];
  const startBroker = () =>
    mosquitto(t, folder, port, ["allow_anonymous true", "persistence true", "max_queued_messages 0"]);
  const broker = await startBroker();
  const mqtt = await subscriber(t, `mqtt://127.0.0.1:${port}`, { clientId: "log", clean: false, reconnectPeriod: 100 });
  const flags = ["--broker", `127.0.0.1:${port}`];
  const site = await provisioned(t, ...flags);
  const { board, lan, near } = site;
  const nodes = [near, site.node(), site.node()];
  site.site.chain(...nodes);
  await until("all have a route", () => nodes.every(isWarm));

  const load = new Load(t, nodes);
  const command = (number) =>
    mqtt.publish(`heatmesh/farm/${addressText(near.address)}/down/1/${number}`, `${number}`, { qos: 2 });
  let commands = 0;
  const commanding = setInterval(() => command(commands++).catch(() => {}), 500);
  t.teardown(() => clearInterval(commanding));
  const outage = async (what, cut, mend) => {
    const cutMs = performance.now();
    await cut();
    await until(`the gateway is a node after ${what}`, () => !isWarm(near));
    const coldMs = Math.round(performance.now() - cutMs);
    t.true(coldMs < WifiTiming.Silence, "it does not wait until the line is given up");
    await mend();
    const mendedMs = performance.now();
    await until(`the gateway is back after ${what}`, () => isWarm(near));
    t.log(`${what}: a node after ${coldMs} ms, and back ${Math.round(performance.now() - mendedMs)} ms after its end`);
    await load.goesOn();
  };
  const arrivals = () => mqtt.all(/\/up\//);
  const repeats = (list) => list.length - new Set(list).size;

  await load.goesOn();
  const line = lan.calls.at(-1);
  await outage(
    "a silent cut",
    () => Object.assign(lan, { isCut: true }),
    async () => {
      await until("both ends have hung up", () => line.near.destroyed && line.far.destroyed);
      lan.isCut = false;
    },
  );
  await outage(
    "a restart of the access point",
    () => site.setAccessPoint(0),
    () => until("it has noticed", () => !board.isAddressed).then(() => site.setAccessPoint(CHANNEL)),
  );
  await site.restartBoard();
  await load.goesOn();
  lan.reset();
  await load.goesOn();
  board.tell("lose-callbacks");
  await until("the radio is restarted", () => board.logs.some((text) => /radio is stuck/.test(text)));
  await load.goesOn();
  t.is(repeats(arrivals().map(({ data }) => data.number)), 0);

  // From here on MQTT may repeat a publication that is unanswered at the fault. A subscriber knows it by its id.
  await outage(
    "a killed bridge",
    () => site.bridge.child.kill("SIGKILL"),
    () => site.startBridge(...flags),
  );
  await broker.stop("SIGTERM");
  await load.goesOn();
  await startBroker();
  await load.goesOn();
  clearInterval(commanding);
  await load.stop();
  const outcomes = () => mqtt.all(/\/outcome\//);
  await until("the last command has its outcome", () =>
    outcomes().some(({ reference }) => reference === `${commands - 1}`),
  );

  const missing = (numbers = new Set(arrivals().map(({ data }) => data.number))) =>
    load.confirmed().filter((number) => !numbers.has(number));
  await until("all have arrived", () => missing().length === 0).catch(() => {});
  t.deepEqual(missing(), []);
  const numbers = arrivals().map(({ data }) => data.number);
  t.is(repeats(arrivals().map(({ node, id }) => node + id)), repeats(numbers));
  t.true(repeats(numbers) <= 2 * WINDOW, `${repeats(numbers)} were published again`);
  const told = outcomes().filter(({ outcome }) => outcome === "confirmed");
  const obeyed = messagesAt(near).map(({ bytes }) => String(Buffer.from(bytes)));
  t.true(told.length > 10 && told.every(({ reference }) => obeyed.includes(reference)));
  t.is(repeats(obeyed), 0);
  t.log(
    `${load.confirmed().length} of ${load.ids.length} confirmed, ${repeats(numbers)} published again; ${obeyed.length} of ${commands} commands`,
  );
});

test("each way of failing has its name, on the cable and over the mesh, and the board relays meanwhile", async (t) => {
  const { site, board, node, lan, file, cwd, address, ...sh } = await wifiSite(t);
  const [other, far] = [node([[Setting.Role, Role.Gateway]]), node()];
  const taken = takeMessagesAt(t, other);
  site.chain(other, board, far);
  const reported = () =>
    taken
      .filter(({ port, origin }) => port === ManagePort.Health && origin === address)
      .map(({ data }) => wifiStateName(decodeReport(data).wifi));
  const said = [await sh.provision("--wifi", SSID, "--bridge", `127.0.0.1:${lan.port}`)];
  t.regex(said[0], /It cannot find its Wi-Fi network/);

  await until("the far node has a route", () => isWarm(far));
  board.channels.clear();
  for (let count = 1; board.channels.size < 11 || count <= 30; count++) {
    sendUp(far, "through");
    await until("it has its outcome", () => outcomesAt(far).length === count);
  }
  t.is(confirmedAt(far), outcomesAt(far).length);
  await until("the mesh knows", () => reported().includes("noNetwork"));

  const key = lineKeyOf(readNetworkFile(file), address);
  const ends = async (
    state,
    { host = "127.0.0.1", password = PASSWORD, identity = key.identity, key: psk = key.key } = {},
  ) => {
    const bridges = [{ host, port: lan.port }];
    await sh.onCable(async (client) => {
      t.true(await writeWifi(client, { identity, key: psk, bridges, network: { ssid: SSID, password } }));
      await until(`it is ${state}`, async () => (await readWifi(client)).state === state);
    });
  };
  const tellsAll = async (state, pattern) => {
    said.push(await sh.succeeds("status", "--port", board.ports.usb));
    t.regex(said.at(-1), pattern);
    await until(`the mesh knows of ${state}`, () => reported().at(-1) === state);
  };
  sh.setAccessPoint(CHANNEL);
  await ends("wrongPassword", { password: "not the password" });
  await tellsAll("wrongPassword", /reaches a gateway through.*The Wi-Fi password is wrong/s);
  await ends("noBridge");
  await tellsAll("noBridge", /It is on Wi-Fi, but cannot reach its bridge/);
  await ends("wrongPassword", { password: "" });
  await ends("unknownHost", { host: "brigde.lan" });
  sh.setAccessPoint(CHANNEL, { temper: Temper.Full });
  await ends("notAdmitted");
  sh.setAccessPoint(CHANNEL, { temper: Temper.WithoutDhcp });
  await ends("noAddress");
  sh.setAccessPoint(CHANNEL);
  const bridge = await sh.startBridge();
  await ends("wrongKey", { key: randomBytes(16) });
  await ends("wrongKey", { identity: `${key.identity.slice(0, 13)}${"0".repeat(16)}` });
  await bridge.prints(/was not provisioned for Wi-Fi from this network file/);
  t.notRegex(bridge.out, /taking messages/);
  await ends("onCable");
  await bridge.prints(/is taking messages/);

  said.push(await sh.succeeds("status", "--port", board.ports.usb, "--json"), bridge.out, bridge.err, ...board.logs);
  const files = readdirSync(cwd, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const opened = taken.map(({ data }) => data);
  const places = [...said, ...opened, ...files.map(({ parentPath, name }) => readFileSync(join(parentPath, name)))];
  t.false(places.some((place) => Buffer.from(place).includes(PASSWORD)));
  t.true(readFileSync(join(board.nvs, "heatmesh.wifi")).includes(PASSWORD));
  await sh.provision("--role", "node");
  t.false(existsSync(join(board.nvs, "heatmesh.wifi")));
  await until("it has left the access point", () => !board.isAddressed);
});

test("a recording, a repeated record and a false bridge get no console, and a removed board no line", async (t) => {
  const { lan, near, bridge, board, file, address, reaches, onCable, provision } = await provisioned(t);
  const recorded = lan.calls.at(-1);
  recorded.near.write(recorded.down.at(-1));
  await until("the board hangs up", () => recorded.near.destroyed);
  await until("it calls again", () => lan.calls.at(-1) !== recorded && lan.calls.at(-1).down.length > 10);

  // A thief has the key of the board that they stole, and knows this board's identity from the LAN.
  const thief = createServer({
    ...LINE_TLS,
    pskCallback: () => lineKeyOf(readNetworkFile(file), addressText(near.address)).key,
  });
  const takeOver = Buffer.concat([encodeFrame([Command.Hello, 0]), encodeFrame([Command.SetName, 1, "taken"])]);
  thief.on("secureConnection", (socket) => socket.write(takeOver));
  for (const [state, impostor] of [
    ["wrongKey", (socket) => socket.resume().write(Buffer.concat(recorded.down))],
    ["noBridge", (socket) => socket.resume().write(takeOver)],
    ["wrongKey", (socket) => thief.emit("connection", socket)],
  ]) {
    const before = lan.calls.length;
    Object.assign(lan, { impostor }).reset();
    await until("two calls have failed", () => lan.calls.length > before + 1);
    await reaches(state);
    t.false(isWarm(near));
  }
  t.not((await onCable((client) => client.status())).name, "taken");
  lan.impostor = undefined;
  await until("the gateway is back", () => isWarm(near));

  // Noise on the cable is no client.
  const calls = lan.calls.length;
  writeFileSync(board.ports.uart, Buffer.from("c0ff00c0c0db5555c0", "hex"));
  sendUp(near, "1");
  await until("it is confirmed", () => confirmedAt(near) === 1);
  t.is(lan.calls.length, calls);

  await editNetworkFile(file, (edit) => {
    edit.drop("boards", address);
    edit.set(["removed", address, "serial"], "7");
  });
  // The listener and the gateway's own watch each look once a second, and either may close the line first.
  await bridge.prints(/no longer admits|has been removed from "/);
  await reaches("wrongKey");
  // It was found again. Its new key needs no password.
  await provision();
  await until("the gateway is back", () => isWarm(near));
  t.pass();
});

test("the mesh follows the access point's channel, but only to a bridge, and a spare takes over", async (t) => {
  const { near, board, lan, bridgePort, provision, reaches, setAccessPoint, announceChannel, file } =
    await provisioned(t);
  const delivers = async (channel) => {
    await until(`the node is on channel ${channel}`, () => readStatus(near.core).channel === channel && isWarm(near));
    const before = confirmedAt(near);
    sendUp(near, "1");
    await until("it is confirmed", () => confirmedAt(near) > before);
  };
  const startMs = performance.now();
  setAccessPoint(11);
  await delivers(11);
  t.log(`delivering again ${Math.round(performance.now() - startMs)} ms after the access point moved`);
  announceChannel(3);
  await delivers(3);

  const spare = await Lan.open(t, bridgePort);
  await provision("--bridge", `127.0.0.1:${lan.port}`, "--bridge", `127.0.0.1:${spare.port}`);
  await delivers(3);
  Object.assign(lan, { isCut: true }).reset();
  await until("it calls the spare", () => spare.calls.at(-1)?.down.length > 10);
  await delivers(3);

  Object.assign(spare, { isCut: true }).reset();
  setAccessPoint(1);
  await until("it has been to the access point", () => board.isAddressed && board.channel === 1);
  await reaches("noBridge");
  await until("it is back with its mesh", () => !board.isAddressed && board.channel === 3);

  writeFileSync(file, `${readFileSync(file, "utf8")}  pinChannel: true\n`);
  await provision();
  await reaches("wrongChannel");
  t.pass();
});
