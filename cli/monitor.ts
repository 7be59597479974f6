import type { Command } from "commander";
import { DEFAULT_NETWORK_FILE, portOption, withConsole } from "./board-options.js";

function print(line: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(`${line}\n`, (error) => (error ? reject(error) : resolve()));
  });
}

export function register(program: Command): void {
  program
    .command("monitor")
    .addHelpText("after", "\nExample:\n  heatmesh monitor --json")
    .description("take and show a board's messages and log; at a gateway, be its uplink")
    .addOption(portOption())
    .option("--network <file>", "the file from `heatmesh init`, for the names in its roster", DEFAULT_NETWORK_FILE)
    .option("--json", "print a JSON object on each line")
    .action(async ({ port, network, json }: { port?: string; network: string; json?: boolean }): Promise<void> => {
      const { monitor, sightingAsJson, sightingAsText } = await import("../testbed/monitor.js");
      const { describeBoard, describeHealth, readBoardReport } = await import("../testbed/status.js");
      const roster = (await import("./named-roster.js")).rosterOfFlag(network);
      const format = json ? sightingAsJson : sightingAsText;
      await withConsole(port, async (client) => {
        const report = await readBoardReport(client);
        for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void client.close());
        console.error(describeBoard(report));
        if (report.keyCheck === null) console.error(describeHealth(report));
        console.error("Waiting for messages. Ctrl-C stops.");
        await monitor(client, (sighting) => print(format(sighting, new Date(), roster)));
      });
    });
}
