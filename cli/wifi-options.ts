// The flags of `provision` for a gateway on Wi-Fi. No message here may quote the password.
import { isIPv4 } from "node:net";
import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { BridgeAddress } from "../common/console/wifi.js";
import { InputError, type Place } from "../common/input/input-error.js";
import { WifiFormat } from "../firmware/abi/wifi.js";
import type { WifiWishes } from "../testbed/wifi.js";

const PASSWORD_VARIABLE = "HEATMESH_WIFI_PASSWORD";
const PASSWORD_SOURCES = `Type it when asked, or give it in ${PASSWORD_VARIABLE} or --wifi-password-file`;
const LEAST_PASSWORD_BYTES = 8;

export interface WifiFlags {
  wifi?: string | false;
  bridge?: BridgeAddress[];
  wifiPasswordFile?: string;
  wifiPassword?: string | true;
}

function parseSsid(text: string): string {
  if (text !== "" && Buffer.byteLength(text) <= WifiFormat.SsidBytes) return text;
  throw new InvalidArgumentError(`A Wi-Fi network's name takes 1 to ${WifiFormat.SsidBytes} bytes as UTF-8.`);
}

function parseBridges(text: string, earlier: BridgeAddress[] = []): BridgeAddress[] {
  const [, host, port = WifiFormat.DefaultPort] = /^([\w.-]+)(?::(\d{1,5}))?$/.exec(text.trim()) ?? [];
  const isNumeric = host !== undefined && /^[\d.]+$/.test(host);
  const isAddress = isNumeric && host !== "0.0.0.0" && isIPv4(host);
  if (host === undefined || isNumeric !== isAddress || Number(port) < 1 || Number(port) > 65535) {
    throw new InvalidArgumentError("Give the name or IPv4 address of the bridge's computer, as in 192.168.1.5:7700.");
  }
  if (host.length >= WifiFormat.HostBytes) {
    throw new InvalidArgumentError(`A board keeps ${WifiFormat.HostBytes - 1} characters of a name.`);
  }
  if (earlier.length === WifiFormat.Bridges) throw new InvalidArgumentError("A board keeps one bridge and one spare.");
  return [...earlier, { host, port: Number(port) }];
}

export function addWifiOptions(command: Command): Command {
  return (
    command
      .option(
        "--wifi <name>",
        `a gateway joins this network; asks for its password, or see ${PASSWORD_VARIABLE}`,
        parseSsid,
      )
      .addOption(new Option("--no-wifi", "forget the Wi-Fi network"))
      .option("--wifi-password-file <file>", "a file whose one line is the password")
      // Or the complaint about an unknown flag would repeat it.
      .addOption(new Option("--wifi-password [text]").hideHelp())
      .option(
        "--bridge <host[:port]>",
        `where it calls \`heatmesh gateway --accept\` (port ${WifiFormat.DefaultPort}); repeat it for a spare`,
        parseBridges,
      )
  );
}

/** Readline edits the line, and its echo goes nowhere. */
function askSecretly(question: string): Promise<string> {
  const output = new Writable({ write: (_bytes, _encoding, done) => done() });
  const reader = createInterface({ input: process.stdin, output, terminal: true });
  process.stderr.write(question);
  return new Promise<string>((resolve, reject) => {
    reader
      .once("line", resolve)
      .once("close", () => reject(new InputError("No password was given. Nothing was changed.")));
  }).finally(() => {
    reader.close();
    process.stderr.write("\n");
  });
}

function checked(password: string, place?: Place): string {
  const bytes = Buffer.byteLength(password);
  const isPhrase = bytes >= LEAST_PASSWORD_BYTES && bytes < WifiFormat.PasswordBytes && !/\p{Cc}/u.test(password);
  if (isPhrase && /^\s|\s$/.test(password))
    console.error("warning: The spaces around the password count as part of it.");
  if (bytes === 0 || isPhrase || /^[\da-f]{64}$/i.test(password)) return password;
  throw new InputError("a Wi-Fi password is one line of 8 to 63 bytes, or 64 hexadecimal digits", place);
}

async function readPassword(file: string | undefined): Promise<string> {
  if (file !== undefined) {
    const { readText } = await import("../common/input/text.js");
    const lines = readText(file).text.split("\n");
    return checked(lines.filter((line) => /\S/.test(line)).join("\n"), { file });
  }
  const fromVariable = process.env[PASSWORD_VARIABLE];
  if (fromVariable !== undefined) return checked(fromVariable, { key: PASSWORD_VARIABLE });
  if (process.stdin.isTTY) return checked(await askSecretly("Wi-Fi password (none for an open network): "));
  throw new InputError(`it needs a password. ${PASSWORD_SOURCES}`, { key: "--wifi" });
}

export async function readWifiWishes(flags: WifiFlags, role: string | undefined): Promise<WifiWishes> {
  const { wifi, bridge: bridges, wifiPasswordFile: file } = flags;
  const refuse = (key: string, reason: string): never => {
    throw new InputError(reason, { key });
  };
  if (flags.wifiPassword !== undefined)
    refuse("--wifi-password", `other users could read it here. ${PASSWORD_SOURCES}`);
  if (file !== undefined && !wifi) refuse("--wifi-password-file", "it goes with --wifi");
  if (bridges !== undefined && wifi === false) refuse("--bridge", "it does not go with --no-wifi");
  if ((wifi || bridges) && (role ?? "gateway") !== "gateway") refuse("--role", "only a gateway joins Wi-Fi");
  if (wifi === false) return { network: null };
  return { bridges, network: wifi === undefined ? undefined : { ssid: wifi, password: await readPassword(file) } };
}
