import { readFileSync } from "node:fs";

/** Functions that came after release 0.1.0. A host has to run a core that lacks them. */
export const OPTIONAL_EXPORTS: readonly string[] = [
  "fitPage",
  "enableLinkRates",
  "holdSerial",
  "setWifiState",
  "enableApp",
  "setHealth",
  "holdChannel",
  "setSendTime",
];

/** The functions of docs/host-interface.md. */
export interface CoreExports {
  interfaceVersion(): number;
  exchangeAddress(): number;
  fitPage?(bytes: number): number;
  start(low: number, high: number, recordLength: number): number;
  enableLinkRates?(): void;
  holdSerial?(held: number): void;
  enableApp?(): void;
  setHealth?(): void;
  setWifiState?(low: number, high: number, state: number): void;
  holdChannel?(low: number, high: number, channel: number): void;
  setSendTime?(us: number): void;
  poll(): number;
  handleTimer(low: number, high: number): void;
  handleFrame(low: number, high: number, length: number, rssi: number): number;
  handleWire(low: number, high: number, length: number): void;
  handleSent(low: number, high: number, status: number): void;
  handleUplink(low: number, high: number, up: number): void;
  handleSerial(low: number, high: number, length: number): void;
  beginMessage(low: number, high: number, port: number, length: number, flags: number): number;
  writeMessage(handle: number, offset: number, length: number): number;
  commitMessage(handle: number): number;
  readMessage(handle: number, offset: number): number;
  handleVerdict(low: number, high: number, handle: number, verdict: number): void;
  getSetting(setting: number): number;
  setSetting(setting: number, value: number): number;
  setKey(): number;
  rotateKey(low: number, high: number): number;
  setMembership(group: number, isMember: number): number;
  readMember(index: number): number;
  readTrail(): number;
  setUpdateKey(): number;
  setImageHost(kinds: number, chip: number, slotBytes: number, running: number, refused: number): void;
  handleImage(low: number, high: number, length: number): number;
  handleChecked(isGenuine: number): void;
  handleImageRead(): void;
  handleImageDamaged(): void;
  readImage(): void;
  resume(length: number): number;
  readStatus(): void;
  readNeighbor(index: number): number;
  readHeld(index: number): number;
  readCounter(counter: number): number;
  /** These two are the large core's alone (firmware/large.ts). */
  setQueue?(messages: number, hasFlowControl: number): void;
  heldEnd?(): number;
}

const compiled = new Map<string, WebAssembly.Module>();

function builtBytes(file: string): Uint8Array<ArrayBuffer> {
  return readFileSync(new URL(`../../${file}`, import.meta.url));
}

/** One of the build's Wasm files, compiled once. */
export function builtModule(file: string): WebAssembly.Module {
  const module = compiled.get(file) ?? new WebAssembly.Module(builtBytes(file));
  compiled.set(file, module);
  return module;
}

export function bundledBytes(): Uint8Array<ArrayBuffer> {
  return builtBytes("heatmesh.wasm");
}

/** The core that boards run. */
export function bundledCore(): WebAssembly.Module {
  return builtModule("heatmesh.wasm");
}

/** A time crosses the interface as two 32-bit halves. */
export function highHalf(nowMs: number): number {
  return (nowMs / 2 ** 32) | 0;
}
