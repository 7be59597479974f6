import test from "ava";
import fc from "fast-check";
import { parseScenario, runScenario } from "#dist/sim-host/index.js";
import { loadScenario } from "#dist/sim-host/scenario/load.js";
import { Walls } from "#dist/sim-host/site/walls.js";
import { headerOf } from "#dist/viewer/record/header.js";
import { pbfOf } from "../import/pbf.js";
import { saved } from "../input.js";

const PAIR = {
  duration: 60,
  topology: { line: { nodes: 2, spacing: 50 } },
  gateways: [0],
  traffic: [{ from: [1], to: "gateway", every: 2 }],
};
const box = (left, right, half = 5) => [
  [left, -half],
  [right, -half],
  [right, half],
  [left, half],
];
const across = (x, material, more) => ({
  path: [
    [x, -5],
    [x, 5],
  ],
  material,
  ...more,
});

function lossOf({ site }, [x1, y1, marks1], [x2, y2, marks2]) {
  const ends = [site.locate(x1, y1, marks1), site.locate(x2, y2, marks2)];
  const [there, back] = [site.lossDb(...ends), site.lossDb(...ends.toReversed())];
  return there === back ? Number(there.toFixed(1)) : "not the same both ways";
}
const loss = (site, from = [0, 0], to = [50, 0]) => lossOf(parseScenario({ ...PAIR, site }), from, to);

test("walls cost their published losses, which can be overridden", (t) => {
  t.is(loss({ walls: [across(10, "light"), across(20, "brick"), across(60, "metal")] }), 10.3);
  t.is(loss({ walls: [across(10, "light"), across(20, "hay"), across(30, 2.5)], losses: { light: 1, hay: 4 } }), 7.5);
});

test("a corner, and a wall that two rooms share, count once", (t) => {
  t.is(
    loss({
      walls: [
        {
          path: [
            [10, -5],
            [12, 0],
            [10, 5],
          ],
          material: "light",
        },
      ],
    }),
    3.4,
  );
  t.is(loss({ walls: [across(10, "light"), across(10, "heavy"), across(10.1, "light")] }), 6.9);
});

test("floors follow COST 231, and a wall stands on its own floor", (t) => {
  const site = { walls: [across(10, "light", { floor: 0 }), across(20, "heavy", { floor: 1 })] };
  const at = (x, floor) => [x, 0, { floor }];
  t.deepEqual([loss(site, at(0, 0), at(50, 0)), loss(site, at(0, 1), at(50, 1))], [3.4, 6.9]);
  t.deepEqual(
    [1, 2, 3].map((floor) => loss(site, at(0, 0), at(1, floor))),
    [18.3, 33.5, 43.6],
  );
  t.is(loss(site, [0, 0, { z: 1 }], [1, 0, { z: 4 }]), 18.3);
});

test("areas cost by their outline and by the depth inside, however they are drawn", (t) => {
  const woods = (...outlines) => ({ areas: outlines.map((outline) => ({ kind: "woods", outline })) });
  t.is(loss(woods(box(10, 20))), 5.8);
  // Weissberger: 1.33 x 2.44^0.284 x 30^0.588.
  t.is(loss(woods(box(10, 30), box(20, 40).toReversed())), 12.7);
  t.is(loss(woods(box(-10, 60)), [0, 0], [10, 0]), 5.8);
  t.is(loss({ areas: [{ kind: "building", outline: box(10, 20) }] }), 29.2);
  t.is(loss({ areas: [{ kind: "building", outline: box(40, 60), material: "wood" }] }), 10.1);
  t.is(loss({ areas: [{ kind: "glasshouse", outline: box(10, 20) }] }), 5);
});

test("the grid finds the crossings that trying every wall finds, in their order", (t) => {
  const coordinate = fc.integer({ min: -40, max: 40 });
  const path = fc.record({ x1: coordinate, y1: coordinate, x2: coordinate, y2: coordinate });
  const isLeft = ({ x1, y1, x2, y2 }, x, y) => (x2 - x1) * (y - y1) > (y2 - y1) * (x - x1);
  const straddles = (a, b) => isLeft(a, b.x1, b.y1) !== isLeft(a, b.x2, b.y2);
  const property = fc.property(fc.array(path, { maxLength: 60, size: "max" }), path, (pieces, ray) => {
    const found = [];
    new Walls(pieces).cross(ray, (crossing) => found.push(crossing) > 0);
    const expected = pieces.filter((piece) => straddles(piece, ray) && straddles(ray, piece));
    return found.length === expected.length && found.every(({ share }, at) => at === 0 || share >= found[at - 1].share);
  });
  t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 2000 }));
});

test("a wall changes what arrives, and a site with none changes nothing", (t) => {
  const run = (site) => runScenario(parseScenario({ ...PAIR, site }));
  t.is(run({}).digest, run(undefined).digest);
  t.deepEqual(
    [run({ walls: [across(10, "light")] }).deliveryRatio, run({ walls: [across(10, 40)] }).deliveryRatio],
    [1, 0],
  );
});

test("GeoJSON and OpenStreetMap give the same building with a courtyard, where the nodes are", (t) => {
  const east = (metres) => 8 + metres / 75_835;
  const ring = (left, right, half) => box(left, right, half).map(([x, y]) => [east(x), 47 + y / 111_195]);
  const rings = [ring(10, 40, 8), ring(20, 30, 4)];
  const geometry = { type: "Polygon", coordinates: rings.map((each) => [...each, each[0]]) };
  const corners = rings.flat().map(([lon, lat], id) => [id + 1, lat, lon]);
  const way = (id, ...references) => `<way id="${id}">${references.map((ref) => `<nd ref="${ref}"/>`).join("")}</way>`;
  const members = ["outer", "outer", "inner"].map((role, at) => `<member type="way" ref="${at + 1}" role="${role}"/>`);
  const osm = `<osm>${corners.map(([id, lat, lon]) => `<node id="${id}" lat="${lat}" lon="${lon}"/>`).join("")}
    ${way(1, 1, 2, 3)}${way(2, 1, 4, 3)}${way(3, 5, 6, 7, 8, 5)}
    <relation id="1">${members.join("")}<tag k="type" v="multipolygon"/><tag k="building" v="yes"/></relation></osm>`;
  const lossWith = (map) => {
    const scenario = loadScenario(saved(t, { nodes: `id,lat,lon\na,47,8\nb,47,${east(50)}` }), {
      set: [`site.file=${saved(t, { map })}`],
    });
    const [x1, y1, x2, y2] = scenario.positions;
    return lossOf(scenario, [x1, y1], [x2, y2]);
  };
  t.is(lossWith(JSON.stringify({ type: "Feature", properties: { kind: "building" }, geometry })), 58.4);
  t.is(lossWith(osm), 58.4);
  t.is(lossWith(pbfOf(corners, [[1, [1, 2, 3, 4, 1], { building: "greenhouse" }]])), 5);
});

test("a site that could not take effect is refused", (t) => {
  const refused = (change, message) => t.throws(() => parseScenario({ ...PAIR, site: {}, ...change }), { message });
  refused({ radio: { model: "disc" } }, /site: needs the radio model espnow/);
  refused({ topology: { links: [{ from: 0, to: 1 }] } }, /site: has no effect on a topology of fixed links/);
  refused(
    { site: { walls: [across(1, "brik")] } },
    /walls\[0\]\.material: unknown material "brik"; did you mean "brick"/,
  );
  refused(
    { site: { walls: [across(1, "brick")], losses: { brik: 3 } } },
    /losses\.brik: nothing in the site is of this/,
  );
  const line = {
    type: "Feature",
    properties: { material: "wood" },
    geometry: {
      type: "LineString",
      coordinates: [
        [8, 47],
        [8.001, 47],
      ],
    },
  };
  refused(
    { site: { file: saved(t, { walls: JSON.stringify(line) }) } },
    /in degrees, and the nodes are in metres\. Give site\.origin/,
  );
  refused({ site: { pictures: [{ file: saved(t, { picture: "text" }), width: 5 }] } }, /no PNG, JPEG, WebP or SVG/);
});

test("the page is given a site's pictures, its walls, and each node's floor", (t) => {
  const file = saved(t, { "plan.svg": '<svg xmlns="http://www.w3.org/2000/svg"/>' });
  const site = { walls: [across(10, "light", { floor: 1 })], pictures: [{ file, width: 20, at: [-1, -2], floor: 1 }] };
  const positions = [0, 1].map((id) => ({ id, x: 20 * id, y: 0, floor: id }));
  const header = headerOf(parseScenario({ ...PAIR, topology: { positions }, site }), "replay", "");
  t.like(header.site, {
    floors: [0, 1],
    walls: [[10, -5, 10, 5, 1]],
    pictures: [{ x: -1, y: -2, width: 20, floor: 1 }],
  });
  t.regex(header.site.pictures[0].url, /^data:image\/svg\+xml;base64,/);
});
