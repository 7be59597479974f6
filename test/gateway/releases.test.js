// A mesh in which not everything has been updated from release 0.1.0.
import { createHmac, hkdfSync, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import test from "ava";
import { Slots } from "#dist/sim-host/update/slots.js";
import { until } from "../common/rig.js";
import { row, site } from "./site.js";

const OLD_CORE = new WebAssembly.Module(readFileSync("test/compatibility/releases/0.1.0/core.wasm"));

for (const old of [["0"], ["1"], ["2"], ["1", "2"]]) {
  test(`with the old core on ${old} of gateway 0, relay 1 and leaf 2, commands arrive once and in order`, async (t) => {
    const prepare = (board, id) => old.includes(id) && Object.assign(board, { slots: new Slots(OLD_CORE) });
    const { lab, mqtt, topic, got, pass } = await site(t, { ...row(3, [0]), sleepy: [2] }, { lab: { prepare } });
    const wake = async () => {
      lab.network.send(2, "gateway", "1", { confirm: true });
      await until(() => lab.network.board(2).asleep !== undefined);
      await pass(0.5);
    };
    while (mqtt.all("/up/").length === 0) await wake();
    for (const text of ["1", "2", "3"]) for (const id of [1, 2]) await mqtt.publish(topic(id, "down/1"), text);
    await mqtt.first("/outcome/", 3);
    // A leaf that wakes while the driver still tries a frame takes it for a recording, and the command comes later.
    await (old.includes("0") ? pass(0.5) : mqtt.first("/waiting/", 3));
    // An old gateway knows no wake calls, so its leaves get one command for each waking.
    for (let wakings = old.includes("0") ? 4 : 2; wakings > 0 && got(2).length < 3; wakings--) await wake();
    t.deepEqual([got(1).join(), got(2).join()], ["1,2,3", "1,2,3"]);
    t.deepEqual(new Set((await mqtt.first("/outcome/", 6)).map(({ outcome }) => outcome)), new Set(["confirmed"]));
  });
}

test("while an old bridge runs it is left all commands, since it sends every one", async (t) => {
  const { lab, mqtt, topic, got, bridges, log, taker } = await site(t, row(2, [0]));
  // An empty list of heard nodes, in that release's form.
  const [gateway, everyone] = ["02:00:00:00:00:09", "heatmesh-backbone/site/ff:ff:ff:ff:ff:ff"];
  const head = Buffer.from(`0102${gateway.replaceAll(":", "")}00${randomBytes(7).toString("hex")}000000000001`, "hex");
  const key = Buffer.from(hkdfSync("sha256", lab.network.key, "", "heatmesh backbone", 32));
  const tag = createHmac("sha256", key).update(`${everyone}\0`).update(head).digest().subarray(0, 16);
  await mqtt.publish(everyone, Buffer.concat([head, tag]));
  await until(() => !bridges[0].state().commands.isTaking && /release 0.1.0/.test(log.join()));
  await mqtt.publish(topic(1, "down/1"), "1");
  await mqtt.publish(`heatmesh/site/${gateway}/gateway`, '{"online":false}');
  await taker();
  await mqtt.publish(topic(1, "down/1"), "2");
  await mqtt.first("/outcome/");
  t.deepEqual(got(1), ["2"]);
});
