// What the subcommands of `heatmesh testbed` call and print.

import { accessSync, constants, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { readConfig } from "../common/app/config.js";
import type { ConsoleClient } from "../common/console/client.js";
import { openGateways } from "../common/console/gateways.js";
import { decodeSettings } from "../common/console/management.js";
import { diagnose } from "../common/health/diagnosis/diagnose.js";
import { historyFileIn, readHistory } from "../common/health/history-file.js";
import { InputError } from "../common/input/input-error.js";
import { counted, listed, printable } from "../common/input/wording.js";
import { messageOf } from "../common/line/line.js";
import { readNetworkFile } from "../common/network-file.js";
import { Operation } from "../firmware/abi/manage.js";
import { DEFAULT_SPOOL_FOLDER } from "../gateway/defaults.js";
import { type LoadOptions, loadScenario } from "../sim-host/scenario/load.js";
import { locate, THOROUGH_TRIES, takeCensus } from "../testbed/experiments/census.js";
import { checkUp } from "../testbed/experiments/doctor.js";
import { Asleep, Interrupted, NodeError } from "../testbed/experiments/errors.js";
import { changeLeaves, checkRanges } from "../testbed/experiments/leaves.js";
import { Mesh } from "../testbed/experiments/mesh.js";
import * as reach from "../testbed/experiments/reach.js";
import { type Rekeying, rekey } from "../testbed/experiments/remove.js";
import { rotateKey } from "../testbed/experiments/rotate-key.js";
import { runOnBoards } from "../testbed/experiments/run.js";
import { Script } from "../testbed/experiments/script.js";
import { asNetJson } from "../testbed/experiments/site.js";
import { cutOffGateway } from "../testbed/experiments/stolen-gateway.js";
import { survey as takeSurvey } from "../testbed/experiments/survey.js";
import { changeSettings, parseAssignments, settingText } from "../testbed/experiments/trial.js";
import { readRelease, readSigning } from "../testbed/update/release.js";
import { withConsole } from "./board-options.js";
import { rosterOfFlag } from "./named-roster.js";
import { configureNode } from "./testbed-configure.js";
import { type DoctorFlags, showCheckup } from "./testbed-doctor.js";
import * as text from "./testbed-text.js";
import { showRollBack, showRollOut } from "./testbed-update.js";

const EXIT_FAILED = 1;
const EXIT_INTERRUPTED = 130;
const SURVEY_FILE = "heatmesh-survey.json";

interface Flags {
  port?: string[];
  network: string;
  json?: boolean;
}

/** `wait` is in seconds, for a leaf that sleeps. */
type WaitFlags = Flags & { wait: number };

function say(sentence: string): void {
  console.error(printable(sentence));
}

function print(json: boolean | undefined, value: unknown, lines: string[]): void {
  console.log(json ? JSON.stringify(value, null, 2) : lines.join("\n"));
}

/** `use` returns whether all went well. */
async function withMesh(
  { port: ports, network, json }: Flags,
  use: (mesh: Mesh) => Promise<boolean>,
  options?: { mayDifferInKey: boolean },
): Promise<void> {
  const roster = rosterOfFlag(network);
  let clients: ConsoleClient[] = [];
  let mesh: Mesh | undefined;
  const nameOf = (address: string): string => mesh?.nameOf(address) ?? address;
  let [isWaiting, isInterrupted] = [false, false];
  const open = async (): Promise<Mesh> => {
    await Promise.all(clients.splice(0).map((client) => client.close()));
    if (isInterrupted) throw new Interrupted();
    clients = await openGateways(ports);
    mesh = Object.assign(await Mesh.attach(clients, options), {
      roster,
      reopen: open,
      turnedAway: mesh?.turnedAway ?? 0,
    });
    mesh.leaves.onWaiting = ({ address, predicate }): void => {
      if (!isWaiting) say(`${nameOf(address)} ${predicate}. Waiting for it to wake.`);
      isWaiting = true;
    };
    return mesh;
  };
  const interrupt = (): void => {
    isInterrupted = true;
    mesh?.interrupt();
  };
  try {
    const first = await open();
    for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, interrupt);
    if (!(await use(first))) process.exitCode = EXIT_FAILED;
  } catch (error) {
    if (!(error instanceof NodeError || error instanceof Interrupted)) throw error;
    const sentence = error instanceof NodeError && `Node ${nameOf(error.address)} ${error.predicate}.`;
    if (error instanceof Asleep) {
      const { address, dueAtMs } = error;
      return print(json, { address, asleep: { dueAtMs } }, [
        printable(`${sentence} To wait for it, give a longer --wait.`),
      ]);
    }
    say(sentence || "Stopped. Whatever is still on trial goes back by itself.");
    process.exitCode = error instanceof NodeError ? EXIT_FAILED : EXIT_INTERRUPTED;
  } finally {
    await mesh?.leaves.dismiss();
    if (mesh?.turnedAway) say(`warning: turned away ${counted(mesh.turnedAway, "message")} of the nodes' applications`);
    await Promise.all(clients.map((client) => client.close()));
  }
}

export function nodes(flags: Flags): Promise<void> {
  return withMesh(flags, async (mesh) => {
    const census = await takeCensus(mesh);
    const { members: nodes, asleep, silent, missing } = census;
    print(flags.json, { nodes, asleep, silent, missing }, text.nodesText(census));
    return true;
  });
}

export function ping(node: string, flags: WaitFlags & { count: number }): Promise<void> {
  return withMesh(flags, async (mesh) => {
    const address = await locate(mesh, node);
    const echoes: reach.Echo[] = [];
    for await (const echo of reach.ping(mesh, address, flags.count, 1000 * flags.wait)) {
      echoes.push(echo);
      if (!flags.json) console.log(printable(text.echoText(mesh.nameOf(address), echo)));
    }
    const answered = echoes.filter((echo) => echo !== null).length;
    print(flags.json, { address, echoes }, [`${answered} of ${echoes.length} answered.`]);
    return answered > 0;
  });
}

export function trace(node: string, flags: WaitFlags): Promise<void> {
  return withMesh(flags, async (mesh) => {
    const { down, up } = await reach.trace(mesh, await locate(mesh, node), 1000 * flags.wait);
    print(flags.json, { down, up }, [...text.pathText("From a gateway", down), ...text.pathText("To a gateway", up)]);
    return down.fault === null && up.fault === null;
  });
}

export function settings(node: string, flags: WaitFlags): Promise<void> {
  return withMesh(flags, async (mesh) => {
    const values: Record<string, number> = await mesh.read(
      await locate(mesh, node),
      Operation.Settings,
      decodeSettings,
      { waitMs: 1000 * flags.wait },
    );
    const lines = Object.entries(values).map(([name, value]) => `${name}=${settingText(name, value)}`);
    print(flags.json, values, lines);
    return true;
  });
}

export function set(targets: string, assignments: string[], flags: WaitFlags): Promise<void> {
  const changes = parseAssignments(assignments);
  return withMesh(flags, async (mesh) => {
    const census = await takeCensus(mesh, targets === "all" ? THOROUGH_TRIES : 1);
    const named = census.findAny(targets) ? [targets] : targets.split(",");
    const chosen = targets === "all" ? [...census.members, ...census.asleep] : named.map((id) => census.requireAny(id));
    const addresses = [...new Set(chosen.map(({ address }) => address))];
    const [awake, leaves] = [true, false].map((is) => addresses.filter((each) => !!census.find(each) === is));
    const silent = census.silent.map((address) => census.idOf(address));
    if (silent.length > 0) say(`warning: left out, since no answer came: ${listed(silent, 8)}`);
    if (leaves.length > 0) checkRanges(census.idOf(leaves[0]), changes);
    const faults = awake.length === 0 ? [] : await changeSettings(mesh, census, awake, changes, say);
    for (const fault of faults) say(fault);
    if (faults.length > 0) return false;
    const unkept = await changeLeaves(mesh, leaves, changes, 1000 * flags.wait);
    const failures = unkept.filter((error) => !(error instanceof Asleep));
    for (const fault of census.describe(failures)) say(fault);
    const kept = addresses.length - unkept.length;
    if (kept > 0) console.log(`Kept on ${counted(kept, "node")}. The network file is unchanged.`);
    for (const leaf of unkept.filter((error) => error instanceof Asleep)) {
      console.log(text.waitingText(census.idOf(leaf.address), leaf));
    }
    return failures.length === 0;
  });
}

export function configure(node: string, file: string | undefined, flags: WaitFlags): Promise<void> {
  const given = file === undefined ? undefined : readConfig(file);
  return withMesh(flags, (mesh) => configureNode(mesh, node, given, flags, say));
}

export function reboot(node: string, flags: WaitFlags): Promise<void> {
  return withMesh(flags, async (mesh) => {
    const address = await locate(mesh, node);
    const name = printable(mesh.nameOf(address));
    try {
      const { hasReturned } = await reach.reboot(mesh, address, 1000 * flags.wait);
      console.log(
        hasReturned ? `${name} has restarted, and answers again.` : `${name} has taken the order to restart.`,
      );
    } catch (error) {
      if (!(error instanceof Asleep)) throw error;
      console.log(text.waitingText(name, error));
    }
    return true;
  });
}

export async function doctor(flags: Flags & DoctorFlags & { spool?: string }): Promise<void> {
  const file = historyFileIn(flags.spool ?? DEFAULT_SPOOL_FOLDER);
  const history = flags.port === undefined ? readHistory(file) : undefined;
  if (history === undefined && flags.spool !== undefined) {
    throw new InputError("there is no history of health. Name the folder of a bridge that has run", { file });
  }
  if (history === undefined) {
    return withMesh(flags, async (mesh) => {
      if (mesh.bridge === undefined && !flags.quiet)
        say("No bridge is here, so this shows only what the nodes say now.");
      return showCheckup(await checkUp(mesh), mesh.roster, flags);
    });
  }
  const roster = rosterOfFlag(flags.network);
  const findings = diagnose(history, roster, Date.now());
  if (!showCheckup({ history, findings }, roster, flags)) process.exitCode = EXIT_FAILED;
}

function writing(file: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    throw new InputError(`cannot be written: ${messageOf(error)}`, { file });
  }
}

export function survey(given: string | undefined, flags: Flags & { probes: number; force?: boolean }): Promise<void> {
  const file = given ?? SURVEY_FILE;
  // Found out now, and not after minutes of probing.
  writing(file, () => {
    const stats = statSync(file, { throwIfNoEntry: false });
    if (stats?.isDirectory()) throw new Error("it is a folder");
    if (stats && !flags.force) throw new Error("it exists already. Name another, or add --force");
    accessSync(stats ? file : dirname(file), constants.W_OK);
  });
  return withMesh(flags, async (mesh) => {
    const found = await takeSurvey(mesh, await takeCensus(mesh, THOROUGH_TRIES), flags.probes, say);
    console.log(text.surveyText(found).join("\n"));
    if (found.links.length === 0) {
      say("No link was found, so nothing is written.");
      return false;
    }
    const netJson = `${JSON.stringify(asNetJson(found), null, 2)}\n`;
    writing(file, () => writeFileSync(file, netJson, { flag: flags.force ? "w" : "wx" }));
    console.log(`Wrote ${printable(file)}, which \`heatmesh sim\` runs.`);
    return true;
  });
}

export function run(file: string, flags: Flags & LoadOptions): Promise<void> {
  const script = new Script(loadScenario(file, { seed: flags.seed, routing: flags.routing, set: flags.set }));
  for (const note of [...script.scenario.notes, ...script.notes]) say(note);
  return withMesh(flags, async (mesh) => {
    const played = await runOnBoards(mesh, await takeCensus(mesh, THOROUGH_TRIES), script, say);
    print(flags.json, played.result, text.runText(played));
    for (const line of [...(flags.json ? text.verdictText(played) : []), ...played.faults]) say(line);
    return played.faults.length === 0 && played.outcomes.every(({ held }) => held);
  });
}

export function update(file: string, flags: WaitFlags & { to?: string; waves?: true | number[] }): Promise<void> {
  const release = readRelease(file, flags.network);
  const course = { waves: flags.waves === true ? [] : flags.waves, waitMs: 1000 * flags.wait };
  return withMesh(flags, (mesh) => showRollOut(mesh, release, flags.to, course));
}

export function rollback(nodes: string | undefined, flags: Flags): Promise<void> {
  const signing = readSigning(flags.network);
  return withMesh(flags, (mesh) => showRollBack(mesh, signing, nodes));
}

function withNewKey(flags: Flags & { network: string }, rekeying: Rekeying): Promise<void> {
  for (const warning of readNetworkFile(flags.network).warnings) say(`warning: ${warning}`);
  const use = async (mesh: Mesh): Promise<boolean> => {
    const { keyCheck, missing, cutOff } = await rekey(mesh, flags.network, rekeying, say).catch((error: unknown) => {
      if (error instanceof Interrupted) say("It is not finished. Run it again.");
      throw error;
    });
    const out = rekeying.node === undefined ? "" : `${rekeying.node} is shut out. `;
    console.log(
      printable(`${out}The mesh and ${flags.network} now have the key ${keyCheck}. Copy the file to every bridge.`),
    );
    if (cutOff.length > 0) say(`Cut off until provisioned with --force: ${listed(cutOff, cutOff.length)}.`);
    if (missing.length > 0) {
      say(
        `Still missing: ${listed(missing, missing.length)}. Each gets the key on its return, while a bridge runs with this file.`,
      );
    }
    // A rotation has never failed for a board that was off.
    return rekeying.node === undefined || missing.length + cutOff.length === 0;
  };
  return withMesh(flags, use, { mayDifferInKey: true });
}

export async function remove(
  node: string,
  flags: Flags & { network: string; force?: boolean; wait: number },
): Promise<void> {
  await cutOffGateway(flags.network, node, flags.port ?? [], say);
  return withNewKey(flags, { node, force: flags.force, waitS: flags.wait });
}

export async function rotate({ port, network }: { port?: string; network: string }): Promise<void> {
  let needsGrants = readNetworkFile(network).boards.size > 0;
  await withConsole(port, async (client) => {
    needsGrants ||= (await client.status()).hasSecret;
    if (needsGrants) return;
    const { keyCheck, oldFile } = await rotateKey(client, network, say);
    console.log(printable(`The mesh and ${network} now have the key ${keyCheck}. The old one is in ${oldFile}.`));
  });
  if (needsGrants) await withNewKey({ port: port === undefined ? undefined : [port], network }, {});
}
