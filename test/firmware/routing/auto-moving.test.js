import test from "ava";
import { isSame, partOf, TO_ALL } from "#dist/bench/fuzz/rig.js";
import { readStatus } from "#dist/common/core/inspect.js";
import { Part } from "#dist/firmware/abi/frame.js";
import { Routing, Setting } from "#dist/firmware/abi/settings.js";
import { atLeast, atMost, bytes, heatOf, links, range, repeat, settled } from "../story.js";
import { among, keepBeaconing } from "./puppets.js";

const challenges = (rig, puppet) =>
  rig.frames.filter(({ destination, body }) => isSame(destination, puppet.address) && partOf(body, Part.Challenge))
    .length;

/** What `measure` gives at rest, and after a cold neighbor has driven by. It gets the rig and the next hop. */
function atRestAndMoving(measure, nextHopDbm = -60) {
  return [0, 3].map((dbPerS) => {
    const rig = among(Routing.Auto, [{ heat: heatOf(1 / 64), rssi: nextHopDbm }, { rssi: -30 }]);
    for (const _ of range(12)) {
      rig.puppets[1].rssi -= dbPerS;
      keepBeaconing(rig, 1);
    }
    rig.frames.length = 0;
    return measure(rig, rig.puppets[0]);
  });
}

test("a small drift of many fading links is taken for movement, and their fading alone is not", (t) => {
  const [atRest, drifting] = [0, 1].map((dbPerS) => {
    const rig = among(
      Routing.Auto,
      range(8).map(() => ({ heat: heatOf(1 / 4) })),
    );
    const fade = (seconds, slope) => {
      for (const second of range(seconds)) {
        for (const puppet of rig.puppets) puppet.rssi = -60 - slope * second + rig.random.below(13) - 6;
        keepBeaconing(rig, 1);
      }
    };
    fade(200, 0);
    rig.frames.length = 0;
    fade(12, dbPerS);
    return rig.frames.filter(({ destination }) => isSame(destination, TO_ALL)).length;
  });
  atMost(t, atRest, 1);
  atLeast(t, drifting, 4);
});

for (const [whom, heat, marginDb] of [
  ["a spare next hop", heatOf(1 / 70), 38],
  ["a hotter neighbor at the edge of the range", heatOf(1), -1],
]) {
  test(`a node with a route probes ${whom} at rest, but not among moving nodes`, (t) => {
    const [atRest, moving] = atRestAndMoving((rig) => {
      const newcomer = Object.assign(rig.puppet(), { heat, rssi: rig.setting(Setting.SensitivityDbm) + marginDb });
      keepBeaconing(rig, 3);
      return challenges(rig, newcomer);
    });
    atLeast(t, atRest, 1);
    t.is(moving, 0);
  });
}

test("among moving nodes a hotter neighbor is probed, but only until its beacon is overdue", (t) => {
  const [atRest, moving] = atRestAndMoving((rig) => {
    const passing = Object.assign(rig.puppet(), { heat: heatOf(1), isInRange: false });
    passing.beacon();
    keepBeaconing(rig, 1);
    const early = challenges(rig, passing);
    keepBeaconing(rig, 5);
    return { early, late: challenges(rig, passing) - early };
  });
  atLeast(t, moving.early, 1);
  atLeast(t, atRest.late, 1);
  t.is(moving.late, 0);
});

test("among moving nodes the next hop is tested after three missed beacons, and at rest after one", (t) => {
  const counts = atRestAndMoving((rig, parent) =>
    [1000, 2000].map((ms) => {
      rig.run(ms);
      return challenges(rig, parent) > 0;
    }),
  );
  t.deepEqual(counts, [
    [true, true],
    [false, true],
  ]);
});

test("among moving nodes one failed send ends a link at the edge of the range", (t) => {
  const [atRest, moving] = atRestAndMoving((rig, parent) => {
    parent.isInRange = false;
    for (let ms = 0; ms < 6000 && readStatus(rig.core).nextHop >= 0; ms++) rig.run(1);
    return challenges(rig, parent);
  }, -98);
  t.is(atRest, 2);
  t.is(moving, 1);
});

test("a lasting queue cools a node at rest, but not among moving nodes", (t) => {
  const [atRest, moving] = [0, 2].map((dbPerS) => {
    const network = settled(links("g-a", "a-s", ["s-m", { rssi: -30 }], "h-x"), {
      gateways: ["g", "h"],
      radio: { rate: 1 },
    });
    const offer = (seconds, count) =>
      repeat(network, 10 * seconds, 0.1, () => {
        network.setLink("m", "s", 1, -30 - dbPerS * (network.time - 10));
        network.send("m", "s", "x");
        for (const _ of range(count)) network.send("s", "gateway", bytes(180));
      });
    offer(10, 0);
    const before = network.node("s").temperature;
    offer(10, 50);
    return network.node("s").temperature / before;
  });
  atMost(t, atRest, 0.25);
  atLeast(t, moving, 0.5);
});
