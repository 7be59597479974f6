// All that management keeps in the page. A plan's steps and tallies are in the pool, and only while there is a plan.

import { Output } from "../abi/host";
import { FindingsField, ManageFormat, StepField } from "../abi/manage";
import { Setting } from "../abi/settings";
import { setting } from "../base/settings";
import { BlockIndex } from "../build";

/** How far a trial has got that the node judges itself. */
export enum Applying {
  No,
  Unreported,
  Reported,
}

@unmanaged
export class Manager {
  trialStartMs: u64;
  trialEndMs: u64;
  planStartMs: u64;
  /** 0 for no reboot. */
  rebootAtMs: u64;
  planDurationMs: u32;
  warmupMs: u32;
  /** 0 for none. */
  trialId: u16;
  keptId: u16;
  planId: u16;
  trialSettings: u8;
  isTrialInForce: bool;
  chain: BlockIndex;
  tallies: u8;
  tallyRoom: u8;
  /** An Output that the host has yet to get, or Output.Idle. */
  owed: u8;
  isMuted: bool;
  hasCuts: bool;
  isProbeDue: bool;
  /** An Applying. */
  applying: u8;
}

@unmanaged
export class TrialSetting {
  tried: i32;
  before: i32;
  id: u8;
  /** The setting has the trial's value, and nobody has set it since. */
  isOnTrial: bool;
  reserved: u16;
}

const TRIAL_BYTES: i32 = ManageFormat.TrialSettings * offsetof<TrialSetting>();
if (offsetof<Manager>() + TRIAL_BYTES + FindingsField.Size + StepField.Size > 400)
  ERROR("management exceeds its budget");

export const manager = changetype<Manager>(memory.data(offsetof<Manager>(), 8));
/** FindingsField */
export const findings = memory.data(FindingsField.Size, 4);
/** The step or tally that is being worked on. */
export const row = memory.data(StepField.Size, 4);
const trialSlots = memory.data(TRIAL_BYTES, 4);

export function trialSettingAt(index: i32): TrialSetting {
  return changetype<TrialSetting>(trialSlots + index * offsetof<TrialSetting>());
}

function findOnTrial(id: Setting): TrialSetting | null {
  for (let index = 0; index < i32(manager.trialSettings); index++) {
    const entry = trialSettingAt(index);
    if (entry.isOnTrial && i32(entry.id) === id) return entry;
  }
  return null;
}

/** What to store. A value on trial never reaches the flash, so a power cut ends its trial. */
export function lastingSetting(id: Setting): i32 {
  const entry = findOnTrial(id);
  return entry === null ? setting(id) : entry.before;
}

/** Returns whether it was on trial. */
export function takeOffTrial(id: Setting): bool {
  const entry = findOnTrial(id);
  if (entry !== null) entry.isOnTrial = false;
  return entry !== null;
}

export function addTo(place: usize, amount: u32): void {
  store<u32>(place, load<u32>(place) + amount);
}

export function takeOwedOutput(): Output {
  const output = i32(manager.owed);
  manager.owed = u8(Output.Idle);
  return output;
}
