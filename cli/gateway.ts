import type { Command } from "commander";
import { InputError } from "../common/input/input-error.js";
import type { Line } from "../common/line/line.js";
import { WifiFormat } from "../firmware/abi/wifi.js";
import { DEFAULT_OFFLINE_AFTER_S, DEFAULT_SPOOL_FOLDER, DEFAULT_SPOOL_MB } from "../gateway/defaults.js";
import type { HostAndPort } from "../gateway/endpoint.js";
import { DEFAULT_NETWORK_FILE } from "./board-options.js";
import {
  addBridgeOptions,
  atLeast,
  type BridgeFlags,
  collect,
  offerMetrics,
  openEndpoint,
  parseHostAndPort,
  parseTcpPort,
  runService,
} from "./bridge-options.js";
import { offerView, viewCommandsOption, viewOption } from "./view-option.js";

interface Flags extends BridgeFlags {
  view?: string;
  viewCommands?: boolean;
  port?: string[];
  network: string;
  spool: string;
  spoolLimit: number;
  offlineAfter?: number;
  shareConsole?: number;
  accept?: HostAndPort;
}

export function register(program: Command): void {
  const command = program
    .command("gateway")
    .addHelpText("after", "\nExample:\n  heatmesh gateway --broker mqtt://localhost")
    .description("bridge gateways to MQTT")
    .option(
      "-p, --port <port>",
      "a serial port or tcp://host:port; repeat it for each gateway (default: the one board plugged in)",
      collect,
    )
    .option(
      "--accept <[host:]port>",
      `take the calls of gateways on Wi-Fi, as in 0.0.0.0:${WifiFormat.DefaultPort}; cables then need --port`,
      parseHostAndPort,
    )
    .option("--network <file>", "the file from `heatmesh init`", DEFAULT_NETWORK_FILE);
  addBridgeOptions(command)
    .addOption(viewOption())
    .addOption(viewCommandsOption())
    .option("--spool <folder>", "where messages wait for the broker", DEFAULT_SPOOL_FOLDER)
    .option("--spool-limit <megabytes>", "the most that waiting messages may take", atLeast(1), DEFAULT_SPOOL_MB)
    .option(
      "--offline-after <seconds>",
      `the silence after which a node is offline, unless it sleeps (default: as each says, else ${DEFAULT_OFFLINE_AFTER_S})`,
      atLeast(1),
    )
    .option("--share-console <port>", "let other commands reach the boards at tcp://127.0.0.1:PORT", parseTcpPort)
    .action(runGateway);
}

async function runGateway(flags: Flags): Promise<void> {
  const { ConsoleServer } = await import("../common/console/server.js");
  const { Bridge } = await import("../gateway/bridge.js");
  const { parseFormats } = await import("../gateway/formats.js");
  const { openLine } = await import("../common/line/open.js");
  const { isOwner, readNetworkFile } = await import("../common/network-file.js");
  const { GatewayView } = await import("../viewer/serve/gateway.js");
  const network = readNetworkFile(flags.network);
  for (const warning of network.warnings) console.error(`warning: ${warning}`);
  const formats = parseFormats(flags.format ?? []);
  const ports = [...new Set(flags.port ?? (flags.accept ? [] : [undefined]))];
  if (flags.accept !== undefined && !isOwner(network)) {
    const cure = "Use the copy from which the gateways were provisioned";
    throw new InputError(`it has no ownerSecret, without which no gateway can call. ${cure}`, { file: network.file });
  }
  await runService(async (defer) => {
    const bridge = new Bridge({
      network,
      formats,
      cables: ports.map((port) => (): Promise<Line> => openLine(port)),
      acceptsCalls: flags.accept !== undefined,
      endpoint: defer(await openEndpoint(flags)),
      spoolFolder: flags.spool,
      spoolBytes: flags.spoolLimit * 1e6,
      offlineAfterS: flags.offlineAfter,
      discovery: flags.discovery,
    });
    defer(bridge).on("log", console.log);
    if (flags.accept !== undefined && isOwner(network)) {
      const { Listener } = await import("../gateway/listener.js");
      const { isLoopback } = await import("../gateway/endpoint.js");
      const listener = await Listener.open(flags.accept, "--accept", {
        members: () => bridge.owner ?? network,
        accept: (line, address) => bridge.accept(line, address),
        log: console.log,
      });
      const reach = isLoopback(flags.accept.host) ? `. Boards need --accept 0.0.0.0:${listener.port}` : "";
      console.log(`Gateways on Wi-Fi: ${defer(listener).address}${reach && `, for this computer only${reach}.`}`);
    }
    if (flags.shareConsole !== undefined) {
      const { url } = defer(await ConsoleServer.open(flags.shareConsole, "--share-console", bridge.share));
      console.log(`Shared console: ${url}`);
    }
    defer(await offerView(new GatewayView(bridge, { mayCommand: flags.viewCommands }), flags.view));
    await offerMetrics(flags, [bridge], defer);
    console.log(`Messages go to heatmesh/${network.name}/<node>/up/<port>. Ctrl-C stops.`);
    return [bridge];
  });
}
