import { Network, parseScenario } from "heatmesh";
import { appRequests } from "#dist/common/app/messages.js";
import { parseYaml } from "#dist/common/input/yaml.js";
import { parseDescription } from "#dist/common/stock/description.js";
import { AppPort } from "#dist/firmware/abi/app-wire.js";

export const bytesOf = (yaml) => parseDescription(parseYaml(yaml)).bytes;

/** Node 2, or `node`, has the stock app, and reaches the gateway, node 0, through node 1. It has run for 20 s. */
export function porch(settings, { isLeaf = false, node = 2, ...wiring } = {}) {
  const network = new Network(
    parseScenario({
      duration: "30 days",
      topology: { line: { nodes: 3, spacing: 100 } },
      radio: { model: "disc", range: 150 },
      gateways: [0],
      sleepy: isLeaf ? [2] : [],
      apps: [{ nodes: [node], app: "stock", settings, ...wiring }],
    }),
  );
  const board = network.app(node);
  network.run(20);
  /** The values of one name that reached the gateway from the report with that index on. */
  const history = (name, from = 0) =>
    board.reports.slice(from).flatMap(({ values }) => (name in values ? [values[name]] : []));
  /** Levels, each held for so many seconds. */
  const drive = (pin, ...steps) => {
    for (const [level, seconds] of steps) {
      board.setPin(pin, level);
      network.run(seconds);
    }
  };
  const settle = (sent) => {
    while (sent.outcome === null && sent.refusal === null) network.run(0.1);
    network.run(0.5);
    return sent.outcome;
  };
  const command = (values) => settle(board.command(values));
  const give = (bytes) =>
    settle(network.send("gateway", node, appRequests.settings(bytes), { port: AppPort.Control, confirm: true }));
  return { network, board, history, drive, command, give };
}
