import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { type Command, Option } from "commander";
import { InputError } from "../common/input/input-error.js";
import { printable } from "../common/input/wording.js";
import { AppPort } from "../firmware/abi/app-wire.js";
import type { Bridge } from "../gateway/bridge.js";
import type { LoadOptions } from "../sim-host/scenario/load.js";
import type { Lab } from "../testbed/lab/lab.js";
import type { WifiGateways } from "../testbed/lab/wifi-gateways.js";
import {
  addBridgeOptions,
  atLeast,
  type BridgeFlags,
  collect,
  type Defer,
  offerMetrics,
  openEndpoint,
  parseTcpPort,
  runService,
} from "./bridge-options.js";
import { offerView, viewCommandsOption, viewOption } from "./view-option.js";

/** Less than this is the start's own doing. */
const NOTICEABLE_LAG_MS = 5000;

interface Flags extends BridgeFlags, LoadOptions {
  view?: string;
  viewCommands?: boolean;
  network?: string;
  firstPort: number;
  pty?: string[];
  readings?: number;
  bridge: boolean;
  wifi?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command("lab")
    .addHelpText("after", "\nExample:\n  heatmesh lab office --readings 5")
    .description("run a scenario in real time: virtual boards on loopback ports, with their gateways bridged to MQTT")
    .argument("<scenario>", "as for `heatmesh sim`")
    .option("--set <key=value>", "change a key of the scenario; may be repeated", collect)
    .option("--network <file>", 'take the name and the key from this file (default: "lab", with a key from the seed)')
    .option("--first-port <number>", "the first node's TCP port; 0 takes any free ones", parseTcpPort, 7100)
    .option("--pty <node>", "also give this node a pseudo-terminal (needs socat); may be repeated", collect)
    .option("--readings <seconds>", "have each node send a made-up temperature and humidity this often", atLeast(0.1))
    .option("--wifi", "put all gateways on Wi-Fi, from where they call one bridge")
    .addOption(
      new Option("--no-bridge", "leave the gateways to `heatmesh gateway` or other commands").conflicts([
        "broker",
        "listen",
        "credentials",
        "format",
        "metrics",
        "viewCommands",
      ]),
    );
  addBridgeOptions(command).addOption(viewOption()).addOption(viewCommandsOption()).action(runLab);
}

async function runLab(file: string, flags: Flags): Promise<void> {
  const { loadScenario } = await import("../sim-host/index.js");
  const { Lab } = await import("../testbed/lab/lab.js");
  const { narrator } = await import("../testbed/lab/apps.js");
  const { startReadings } = await import("../testbed/lab/readings.js");
  const { isOwner, readNetworkFile } = await import("../common/network-file.js");
  const { LabView } = await import("../viewer/serve/lab.js");
  const { WifiGateways, withAccessPoints } = await import("../testbed/lab/wifi-gateways.js");
  const written = loadScenario(file, { set: flags.set });
  const scenario = flags.wifi ? withAccessPoints(written) : written;
  const network = flags.network === undefined ? undefined : readNetworkFile(flags.network);
  const stranger = flags.pty?.find((id) => !scenario.nodes.includes(id));
  if (stranger !== undefined) throw new InputError(`the scenario has no node "${stranger}"`, { key: "--pty" });
  for (const note of scenario.notes) console.log(printable(note));
  await runService(async (defer) => {
    const lab = defer(
      await Lab.start(scenario, {
        firstPort: flags.firstPort,
        observers: [narrator(scenario.nodes, console.log)],
        key: network?.key,
        updateKey: network?.updatePublicKey,
        owner: network && isOwner(network) ? network : undefined,
      }),
    );
    if (flags.readings !== undefined) startReadings(lab, flags.readings);
    await listNodes(lab, flags.pty ?? []);
    const onWifi = defer(new WifiGateways(lab));
    if (onWifi.ids.length > 0) {
      const { LAB_WIFI } = await import("../testbed/lab/wifi.js");
      const cure = flags.bridge ? "" : " Give each gateway that and a bridge with `heatmesh provision`.";
      console.log(`The Wi-Fi network is "${LAB_WIFI.ssid}", with the password "${LAB_WIFI.password}".${cure}`);
    }
    const bridges = flags.bridge
      ? await bridgeGateways(lab, onWifi, network ?? { name: "lab", key: lab.network.key }, flags, defer)
      : [];
    defer(await offerView(new LabView(lab, basename(file), bridges, { mayCommand: flags.viewCommands }), flags.view));
    console.log(`The scenario lasts ${scenario.duration} s, and the boards run on after it. Ctrl-C stops.`);
    const watch = setInterval(() => {
      if (lab.behindMs < NOTICEABLE_LAG_MS) return;
      console.error("warning: This computer does not keep up, so the lab's time runs slow.");
      clearInterval(watch);
    }, 1000).unref();
    return [lab, ...bridges];
  });
}

async function listNodes(lab: Lab, withPty: string[]): Promise<void> {
  const width = lab.ids.reduce((widest, id) => Math.max(widest, id.length), 0);
  for (const id of lab.ids) {
    const role = lab.gateways.includes(id) ? "gateway" : "node   ";
    const pty = withPty.includes(id) ? `  ${await lab.pty(id)}` : "";
    console.log(`${role} ${printable(id.padEnd(width))}  ${lab.address(id)}  ${lab.port(id)}${pty}`);
  }
}

async function bridgeGateways(
  lab: Lab,
  onWifi: WifiGateways,
  network: { name: string; key: Uint8Array },
  flags: Flags,
  defer: Defer,
): Promise<Bridge[]> {
  const { TRAFFIC_PORT } = await import("../sim-host/traffic/flows.js");
  const { parseFormats } = await import("../gateway/formats.js");
  const { attachBridge } = await import("../testbed/lab/bridges.js");
  // The scenario's own traffic is random bytes.
  const own = lab.scenario.flows.length > 0 ? [`${TRAFFIC_PORT}=raw`] : [];
  const formats = parseFormats([...own, ...(flags.format ?? [])]);
  const endpoint = defer(await openEndpoint(flags));
  const spoolFolder = await mkdtemp(join(tmpdir(), "heatmesh-lab-"));
  defer({ close: () => rm(spoolFolder, { recursive: true, force: true }) });
  const options = { network, endpoint, formats, spoolFolder, discovery: flags.discovery };
  const logAs =
    (name: string) =>
    (line: string): void =>
      console.log(`${printable(name)}: ${line}`);
  const bridges = lab.gateways
    .filter((id) => !onWifi.ids.includes(id))
    .map((id) => defer(attachBridge(lab, id, options)).on("log", logAs(id)));
  if (onWifi.ids.length > 0) {
    const { bridgeWifiGateways } = await import("../testbed/lab/wifi-bridge.js");
    const { bridge, address, sharedConsole } = defer(await bridgeWifiGateways(lab, onWifi, options, logAs("Wi-Fi")));
    console.log(`Gateways on Wi-Fi call ${address}. Shared console: ${sharedConsole}`);
    bridges.push(bridge);
  }
  for (const bridge of bridges) {
    bridge.on("message", ({ node, port, json }) => {
      const isNews = port === AppPort.Values && flags.readings === undefined;
      if (isNews) console.log(printable(`${lab.idOf(node)} reports ${json}`));
    });
  }
  await offerMetrics(flags, bridges, defer);
  console.log(`Messages go to heatmesh/${network.name}/<node>/up/<port>.`);
  return bridges;
}
