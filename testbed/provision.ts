import { type Config, parseConfig } from "../common/app/config.js";
import { type ConsoleClient, RefusedError } from "../common/console/client.js";
import { secretOf } from "../common/console/grants.js";
import { nameOf } from "../common/core/names.js";
import { InputError } from "../common/input/input-error.js";
import {
  isOwner,
  keyCheckOf,
  type Network,
  newOwnerSecret,
  OWN_SETTINGS,
  readNetworkFile,
} from "../common/network-file.js";
import { chipOfBoard } from "../common/pins.js";
import { readRoster } from "../common/roster/file.js";
import { Limit } from "../firmware/abi/host.js";
import { Role, Setting } from "../firmware/abi/settings.js";
import { configureByCable, REFUSES_CONFIG } from "./experiments/configure.js";
import { editNetworkFile } from "./network-edits.js";
import { editRoster } from "./roster/edits.js";
import { enroll, enrollmentOf } from "./roster/enroll.js";

const NO_SECRET = { secret: new Uint8Array(Limit.KeyBytes), serial: 0 };

const LONG_RANGE_RATES_KBPS = [250, 500];
const USUAL_RATES_KBPS = [1000, 2000, 5500, 6000, 9000, 11000, 12000, 18000, 24000, 36000, 48000, 54000];

/** What is left out stays as the board has it. */
export interface Placement {
  role?: Role;
  name?: string;
  /** In metres. Null takes the position away. */
  position?: { x: number; y: number } | null;
  /** Allows a board that has another key to be given this one. */
  force?: boolean;
}

/** What is left out is as the roster has it, if that has the board. */
export interface Assignment extends Placement {
  /** The node whose name, settings and entities the board takes over. */
  replace?: string;
  place?: string;
  area?: string;
  /** In place of the roster's. */
  config?: Config;
}

function checkBoardName(name: string): void {
  const bytes = Buffer.byteLength(name);
  if (bytes > Limit.NameBytes) {
    throw new InputError(`it takes ${bytes} bytes as UTF-8, and a board keeps ${Limit.NameBytes}`, { key: "--name" });
  }
  if (/\p{Cc}/u.test(name)) throw new InputError("it has a control character", { key: "--name" });
}

/** Long range takes two settings on a board, and either one in the file brings the other. */
function radioSettings({ settings, placeOf }: Network): [Setting, number][] {
  const [rateKbps, longRange] = [settings.get(Setting.RateKbps), settings.get(Setting.LongRange)];
  if (rateKbps === undefined) return longRange ? [[Setting.RateKbps, LONG_RANGE_RATES_KBPS[0]]] : [];
  if (USUAL_RATES_KBPS.includes(rateKbps)) return [];
  const place = placeOf(Setting.RateKbps);
  if (!LONG_RANGE_RATES_KBPS.includes(rateKbps)) {
    const rates = [...LONG_RANGE_RATES_KBPS, ...USUAL_RATES_KBPS].join(", ");
    throw new InputError(`the radio has no such rate. Choose one of ${rates}. Nothing was changed.`, place);
  }
  if (longRange === 0) throw new InputError("this rate needs longRange, which is off. Nothing was changed.", place);
  return [[Setting.LongRange, 1]];
}

/** Gives the board exactly the network's settings. The key goes last, so the board never joins half set up. */
export async function provision(client: ConsoleClient, network: Network, placement: Placement): Promise<void> {
  const { role, name, position, force } = placement;
  if (name !== undefined) checkBoardName(name);
  const [before, current] = await Promise.all([client.status(), client.settings()]);
  const keyCheck = keyCheckOf(network.key);
  if (before.keyCheck !== null && before.keyCheck !== keyCheck && !force) {
    const why =
      before.rotations > 0 ? "Its key was rotated, so the file may be out of date" : "It is in another network";
    throw new InputError(
      `The board on ${client.port} has the key ${before.keyCheck}, and "${network.name}" has ${keyCheck}. ${why}. ` +
        "Nothing was changed. To replace its key, add --force.",
    );
  }

  const settings = new Map([...network.settings, ...radioSettings(network)]);
  for (const setting of OWN_SETTINGS) settings.set(setting, current[nameOf(Setting, setting)]);
  if (role !== undefined) settings.set(Setting.Role, role);
  if (position !== undefined) {
    settings.set(Setting.HasPosition, Number(position !== null));
    settings.set(Setting.XCm, Math.round(100 * (position?.x ?? 0)));
    settings.set(Setting.YCm, Math.round(100 * (position?.y ?? 0)));
  }
  await client.set(settings, { resetOthers: true }).catch((error: unknown): never => {
    if (!(error instanceof RefusedError)) throw error;
    const { setting } = error;
    const place =
      setting === undefined || !network.settings.has(setting) ? { key: "--position" } : network.placeOf(setting);
    throw new InputError("the board does not take this value. Nothing was changed.", place);
  });
  if (name !== undefined) await client.setName(name);
  if (network.updatePublicKey !== undefined) await client.setUpdateKey(network.updatePublicKey);
  // A secret from another network would refuse this one's rotations.
  if (!isOwner(network) && before.hasSecret && before.keyCheck !== keyCheck) await client.setSecret(NO_SECRET);
  // Setting the same key again would call off a rotation that is under way.
  if (before.keyCheck !== keyCheck) await client.setKey(network.key);
}

/** A file that cannot be written has always been good enough to provision from. */
function noting(notes: string[], loss: string): (error: unknown) => void {
  return (error) => {
    if (!(error instanceof InputError)) throw error;
    notes.push(`warning: ${error.message}. ${loss}.`);
  };
}

/** As `provision`, and keeps the roster and the network file up to date. Returns what to tell the user. */
export async function provisionFromFile(client: ConsoleClient, file: string, given: Assignment): Promise<string[]> {
  const network = readNetworkFile(file);
  const [{ address }, status, board] = await Promise.all([client.ready, client.status(), client.board()]);
  const applicant = { address, ownName: status.name, name: given.name, replace: given.replace };
  const { entry, name } = enrollmentOf(readRoster(file), applicant);
  const isNewBoard = entry?.address !== undefined && entry.address !== address;
  const config = given.config ?? (entry?.app && parseConfig(entry.app));
  const isLeaf = (given.role ?? entry?.role ?? (await client.settings()).role) === Role.Leaf;
  const warnings = config?.check({ chip: chipOfBoard(board?.chip), isLeaf }) ?? [];
  if (config !== undefined && board === undefined) {
    throw new InputError(`The firmware on ${client.port} runs no app. Run \`heatmesh flash\`. Nothing was changed.`);
  }
  await provision(client, network, {
    force: given.force,
    name: given.name ?? (name === address ? undefined : name),
    role: given.role ?? entry?.role,
    position: given.position === undefined ? (entry?.position ?? (isNewBoard ? null : undefined)) : given.position,
  });
  const notes = [...warnings.map((warning) => `warning: ${warning}`), ...(await giveSecret(client, file, address))];
  const isConfigured = config === undefined || (await configureByCable(client, config.bytes));
  // A replacement must not go on switching what it did in its former place.
  if (config === undefined && isNewBoard) await configureByCable(client, new Uint8Array());
  const { role, hasPosition, xCm, yCm } = await client.settings();
  const position = hasPosition ? { x: xCm / 100, y: yCm / 100 } : undefined;
  const written = editRoster(file, (roster, edit) => {
    const enrollment = enrollmentOf(roster, applicant);
    enroll(roster, edit, enrollment, { address, chip: chipOfBoard(board?.chip), role, position });
    for (const key of ["place", "area"] as const) {
      if (given[key] !== undefined) edit.set(enrollment.name, key, given[key].trim() || undefined);
    }
    if (given.config !== undefined && isConfigured) edit.set(enrollment.name, "app", given.config.written);
    if (enrollment.warning !== undefined) notes.push(`warning: ${enrollment.warning}`);
  });
  // A replacement is nothing without its record.
  await (isNewBoard ? written : written.catch(noting(notes, "The board is not in the roster")));
  if (!isConfigured) throw new InputError(`The board is provisioned, but ${REFUSES_CONFIG}.`);
  const removal = `heatmesh testbed remove ${entry?.address}`;
  if (isNewBoard) notes.push(`It takes the old board's place. If that was stolen, run \`${removal}\`.`);
  return notes;
}

/** Keeps the file's owner secret, and its list of the boards that have a secret from it. */
async function giveSecret(client: ConsoleClient, file: string, address: string): Promise<string[]> {
  const notes: string[] = [];
  if (!isOwner(readNetworkFile(file))) {
    await editNetworkFile(file, (edit) => {
      // Another command may have got there first.
      if (isOwner(readNetworkFile(file))) return;
      edit.set(["ownerSecret"], newOwnerSecret());
    }).then(
      () => notes.push(`Added ownerSecret to ${file}. Back it up again, and replace its copies.`),
      noting(notes, "The board has no secret of its own, so `heatmesh testbed remove` would cut it off"),
    );
  }
  const network = readNetworkFile(file);
  if (!isOwner(network)) return notes;
  if (!(await client.setSecret(secretOf(network, address)))) {
    return [...notes, "warning: This firmware keeps no secret of its own. Run `heatmesh flash`, and provision again."];
  }
  const { name } = await client.status();
  await editNetworkFile(file, (edit) => {
    edit.drop("boards", address);
    edit.set(["boards", address], name);
  }).catch(noting(notes, "The board is not in its list, so it will not be missed while it is off"));
  return notes;
}
