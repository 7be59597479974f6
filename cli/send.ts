import { existsSync } from "node:fs";
import { type Command, InvalidArgumentError, Option } from "commander";
import { InputError } from "../common/input/input-error.js";
import { toNumber } from "../common/input/numbers.js";
import { printable, quoted } from "../common/input/wording.js";
import type { Delivery } from "../testbed/client/connection.js";
import { DEFAULT_NETWORK_FILE, portOption } from "./board-options.js";
import { atLeast, collect } from "./bridge-options.js";

interface Flags {
  port?: string;
  broker?: string;
  credentials?: string;
  network?: string;
  messagePort: number;
  format?: string[];
  expires?: number;
  json?: boolean;
}

const MEANINGS: Record<Delivery["outcome"], string> = {
  confirmed: "the node has accepted it",
  refused: "the node got it, and does not take it",
  sent: "nobody confirms a broadcast",
  timedOut: "no receipt came, though it may have arrived",
  forgotten: "the node restarted, and may have taken it before",
  unknown: "it may have arrived",
  expired: "its time ran out, and it was not sent",
  rejected: "it was not sent",
};

function parseMessagePort(text: string): number {
  if (/^\d{1,3}$/.test(text) && Number(text) < 240) return Number(text);
  throw new InvalidArgumentError("Give a whole number from 0 to 239.");
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Every shell quotes JSON in another way, so `light=on level=0.5` stands for {"light":true,"level":0.5}. */
export function jsonOf(words: readonly string[]): string {
  const scalar = (text: string): string | undefined => {
    if (isJson(text)) return text;
    if (/^(on|off|true|false)$/i.test(text)) return String(/^(on|true)$/i.test(text));
    return toNumber(text)?.toString();
  };
  const whole = scalar(words.join(" "));
  if (whole !== undefined) return whole;
  const pairs = words.map((word) => {
    const [, name, value] = /^([^\s=,{["']+)=(.+)$/s.exec(word) ?? [];
    if (name === undefined || /^[^"[{]*(,\S*=|^[+-]?\d+,\d)/.test(value)) {
      throw new InputError(`${quoted(word)} is neither JSON nor one name=value, as in light=on level=0.5`);
    }
    return `${JSON.stringify(name)}:${scalar(value) ?? JSON.stringify(value)}`;
  });
  return `{${pairs.join(",")}}`;
}

export function register(program: Command): void {
  program
    .command("send")
    .addHelpText("after", "\nExample:\n  heatmesh send porch light=on --broker mqtt://localhost")
    .description("send a node a value, and print the outcome")
    .argument("<node>", "a name, an address or all")
    .argument("<value...>", "name=value, or JSON; base64 for a raw port")
    .addOption(portOption().conflicts("broker"))
    .option("--broker <url>", "go through the bridge that uses this MQTT broker, and not through a board")
    .option("--credentials <file>", "for the broker, as for `heatmesh gateway`")
    .option(
      "--network <file>",
      `the file from \`heatmesh init\`, for its roster (default without --broker: ${DEFAULT_NETWORK_FILE})`,
    )
    .addOption(new Option("--message-port <number>", "the port at the node").argParser(parseMessagePort).default(2))
    .option("--format <ports=format>", "as for `heatmesh gateway`", collect)
    .option("--expires <seconds>", "give it up after this long", atLeast(0.001))
    .option("--json", "print the outcome as JSON")
    .action(send);
}

async function send(node: string, words: string[], flags: Flags): Promise<void> {
  const { parseFormats } = await import("../gateway/formats.js");
  const { publicationOf, Typed } = await import("../testbed/client/publication.js");
  const { rosterFileOf } = await import("../common/roster/file.js");
  const { broker, credentials, format: formats = [], network } = flags;
  if (broker === undefined && credentials !== undefined)
    throw new InputError("needs --broker", { key: "--credentials" });
  const isRaw = (parseFormats(formats).get(flags.messagePort) ?? "raw") === "raw";
  const value = new Typed(isRaw ? words.join(" ") : jsonOf(words));
  const onWaiting = (): void => console.error(`It waits for ${printable(node)} to wake. Ctrl-C does not recall it.`);
  const options = { port: flags.messagePort, expiresS: flags.expires, onWaiting };
  // Opening a port restarts many boards, which a typing mistake should not cost.
  publicationOf(value, options, parseFormats(formats));
  const connection =
    broker === undefined
      ? await (await import("../testbed/client/board.js")).Board.connect({
          port: flags.port,
          networkFile: network ?? (existsSync(rosterFileOf(DEFAULT_NETWORK_FILE)) ? DEFAULT_NETWORK_FILE : undefined),
          formats,
        })
      : await (await import("../testbed/client/bridge.js")).Bridge.connect({
          broker,
          credentials,
          networkFile: network,
          formats,
        });
  try {
    const delivery = await connection.send(node, value, options);
    const { outcome, reason = MEANINGS[outcome] } = delivery;
    console.log(flags.json ? JSON.stringify(delivery) : `${outcome}: ${printable(reason)}`);
    if (outcome !== "confirmed" && outcome !== "sent") process.exitCode = 1;
  } finally {
    await connection.close();
  }
}
