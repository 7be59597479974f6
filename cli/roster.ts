import type { Command } from "commander";
import { printable, quoted } from "../common/input/wording.js";
import { DEFAULT_NETWORK_FILE } from "./board-options.js";

interface Flags {
  network: string;
  json?: boolean;
}

export function register(program: Command): void {
  const roster = program
    .command("roster")
    .description("list, rename and retire the nodes that `provision` has recorded")
    .addHelpText("after", "\nExample:\n  heatmesh roster rename porch front-door");
  const command = (usage: string, description: string, example: string): Command =>
    roster
      .command(usage, { isDefault: usage === "list" })
      .description(description)
      .addHelpText("after", `\nExample:\n  heatmesh roster ${example}`)
      .option("--network <file>", "the file from `heatmesh init`, beside which the roster lies", DEFAULT_NETWORK_FILE);

  command("list", "check the roster, and list its nodes", "list --json").option("--json", "print JSON").action(list);
  command("rename <node> <name>", "give a node another name; its entities stay", "rename porch front-door").action(
    async (node: string, name: string, { network }: Flags): Promise<void> => {
      const { renameNode } = await import("../testbed/roster/edits.js");
      const before = await renameNode(await checked(network), node, name);
      console.log(printable(`${quoted(before.name)} is now ${quoted(name.trim())}.`));
    },
  );
  command("retire <node>", "take a node out of service, and out of Home Assistant", "retire porch").action(
    async (node: string, { network }: Flags): Promise<void> => {
      const { retireNode } = await import("../testbed/roster/edits.js");
      const { name } = await retireNode(await checked(network), node);
      const key = "Its board still has the key. If that was lost or stolen, run `heatmesh testbed remove`.";
      console.log(printable(`${quoted(name)} is retired. ${key}`));
    },
  );
}

/** In the wrong folder, a new roster would be written that no bridge reads. */
async function checked(network: string): Promise<string> {
  (await import("../common/roster/file.js")).requireRoster(network);
  return network;
}

async function list({ network, json }: Flags): Promise<void> {
  const { parseConfig } = await import("../common/app/config.js");
  const { chipNamed } = await import("../common/pins.js");
  const { readPicture, requireRoster } = await import("../common/roster/file.js");
  const { ROLES } = await import("../common/roster/roster.js");
  const { aligned } = await import("./testbed-text.js");
  const { entries, file, pictures } = requireRoster(network);
  for (const picture of pictures) readPicture(picture);
  for (const { app, chip, role } of entries) {
    const isLeaf = role === undefined ? undefined : role === ROLES.leaf;
    if (app !== undefined) parseConfig(app).check({ chip: chipNamed(chip), isLeaf });
  }
  const nodes = entries.map(({ role, app, isRetired, ...entry }) => ({
    ...entry,
    role: Object.entries(ROLES).find(([, value]) => value === role)?.[0],
    app: app?.value,
    retired: isRetired === true,
  }));
  if (json) return console.log(JSON.stringify(nodes, null, 2));
  if (nodes.length === 0) return console.log(printable(`${file} has no nodes yet. \`heatmesh provision\` adds them.`));
  const rows = nodes.map(({ name, address, chip, role, area, place, retired }) => [
    ...[name, address, chip, role, area, place].map((cell) => cell ?? "-"),
    retired ? "retired" : address === undefined ? "no board yet" : "",
  ]);
  console.log(aligned([["name", "address", "chip", "role", "area", "place", ""], ...rows]).join("\n"));
}
