// `npm run bench:failure`: the first message after many nodes fail, with lossy links and without. docs/routing.md has
// the figures. All is simulated time, so any computer gives the same.
import { Command } from "commander";
import { positive } from "../soak/options.js";
import { type Direction, type FirstMessage, sendFirstMessage } from "./first-message.js";

const TARGET_MS = 1000;
const DIRECTIONS: Direction[] = ["to a gateway", "from a gateway"];
/** Both have a chip's driver. */
const RADIOS: Record<string, object> = {
  espnow: { model: "espnow" },
  disc: { model: "disc", range: 250, driver: "esp32" },
};

const program = new Command("npm run bench:failure --")
  .argument("[radios...]", `of ${Object.keys(RADIOS).join(" and ")}`)
  .option("--first-seed <number>", "", positive, 3001)
  .option("--seeds <count>", "runs for each row", positive, 500)
  .option("--no-failure", "the same meshes with no node failed, as a baseline")
  .parse();
const { firstSeed, seeds, failure } = program.opts<{ firstSeed: number; seeds: number; failure: boolean }>();
const radios = program.args.length === 0 ? Object.keys(RADIOS) : program.args;
for (const radio of radios) if (!Object.hasOwn(RADIOS, radio)) program.error(`error: unknown radio "${radio}"`);

function summary(runs: FirstMessage[]): string {
  const delaysMs = runs.map(({ delayMs }) => delayMs).sort((one, other) => one - other);
  const arrived = delaysMs.filter(Number.isFinite);
  if (arrived.length === 0) return `0 of ${runs.length} arrive`;
  const inTime = arrived.filter((delayMs) => delayMs <= TARGET_MS).length;
  const [medianMs, slowestMs] = [delaysMs[runs.length >> 1], Math.max(...arrived)].map(Math.round);
  const counts = `${inTime} of ${runs.length} within a second, ${runs.length - arrived.length} never`;
  return `${counts}; median ${medianMs} ms, slowest ${slowestMs} ms`;
}

for (const radio of radios) {
  for (const direction of DIRECTIONS) {
    const runs = Array.from({ length: seeds }, (_, index) =>
      sendFirstMessage(firstSeed + index, direction, RADIOS[radio], failure),
    ).filter(({ liveGateways }) => liveGateways > 0);
    const reachable = runs.filter(({ isReachable }) => isReachable);
    console.log(`${radio}, ${direction}: ${summary(runs)}`);
    console.log(`  both gateways live: ${summary(reachable.filter(({ liveGateways }) => liveGateways === 2))}`);
    console.log(`  one gateway lives: ${summary(reachable.filter(({ liveGateways }) => liveGateways === 1))}`);
    console.log(`  no path of good links is left: ${summary(runs.filter(({ isReachable }) => !isReachable))}`);
  }
}
