import { once } from "node:events";
import { request } from "node:http";
import test from "ava";
import { parseScenario } from "#dist/sim-host/index.js";
import { parseAddress } from "#dist/viewer/serve/guard.js";
import { Live } from "#dist/viewer/serve/live.js";
import { serve, tokenFor } from "#dist/viewer/serve/server.js";
import { until } from "../common/rig.js";
import { BROKEN_CHAIN } from "./recording.js";

const KILL = JSON.stringify({ do: "kill", node: 2 });
const JSON_TYPE = { "Content-Type": "application/json" };

async function served(t, token) {
  const live = new Live(parseScenario(BROKEN_CHAIN), "test");
  const viewer = await serve(live, parseAddress("0", "--view"), token);
  t.teardown(() => viewer.close());
  const url = new URL(viewer.url);
  const statusOf = (path, headers = {}, body = undefined) =>
    new Promise((resolve, reject) => {
      const options = { host: url.hostname, port: url.port, path, headers, method: body ? "POST" : "GET" };
      request(options, (response) => resolve(response.destroy().statusCode))
        .on("error", reject)
        .end(body);
    });
  return { url, statusOf, isAlive: () => live.simulation.isAlive(2) };
}

test("the server is on loopback, and obeys its own page alone", async (t) => {
  const { url, statusOf, isAlive } = await served(t);
  t.deepEqual([url.hostname, url.search], ["127.0.0.1", ""]);
  t.is(await statusOf("/", { Host: `localhost:${url.port}` }), 200);
  for (const path of ["/", "/updates"]) {
    for (const Host of ["stranger.example", "127.0.0.1.stranger.example", "192.0.2.1"])
      t.is(await statusOf(path, { Host }), 403);
    t.is(await statusOf(path, { Origin: "http://stranger.example" }), 403);
  }
  for (const Origin of ["null", "http://127.0.0.1:1"])
    t.is(await statusOf("/command", { ...JSON_TYPE, Origin }, KILL), 403);
  t.is(await statusOf("/command", { "Content-Type": "text/plain" }, KILL), 415);
  t.is(await statusOf("/command", JSON_TYPE, KILL.padEnd(2000)), 413);
  t.is(await statusOf("/command", JSON_TYPE, "{"), 400);
  t.is(await statusOf("/../package.json"), 404);
  t.true(isAlive());
  t.is(await statusOf("/command", { ...JSON_TYPE, Origin: url.origin }, KILL), 200);
  t.false(isAlive());
});

test("any address but loopback gets a token, and nothing answers without it", async (t) => {
  for (const host of ["127.0.0.1", "localhost", "::1"]) t.is(tokenFor(host), undefined);
  for (const host of ["0.0.0.0", "::", "192.0.2.1", "127.example"]) t.regex(tokenFor(host), /^[\w-]{22}$/);
  const { url, statusOf, isAlive } = await served(t, tokenFor("0.0.0.0"));
  for (const query of ["", "?token=", "?token=guess"]) {
    for (const path of ["/", "/updates"]) t.is(await statusOf(path + query), 403);
    t.is(await statusOf(`/command${query}`, JSON_TYPE, KILL), 403);
  }
  t.true(isAlive());
  t.is(await statusOf(`/${url.search}`, { Host: "stranger.example" }), 403);
  t.is(await statusOf(`/${url.search}`, { Host: "192.0.2.1:80" }), 200);
  t.is(await statusOf(`/command${url.search}`, JSON_TYPE, KILL), 200);
});

test("what is no address is refused", (t) => {
  t.throws(() => parseAddress("two words", "--view"), { message: /expected PORT/ });
});

test("a port that is taken is named", async (t) => {
  const { url } = await served(t);
  const again = serve(new Live(parseScenario(BROKEN_CHAIN), "test"), parseAddress(url.host, "--view"));
  await t.throwsAsync(again, { name: "InputError", message: new RegExp(`${url.port}: it is in use`) });
});

test("a page that does not read is cut off, but not for the size of its snapshot", async (t) => {
  const megabytes = (count) => ({ results: [["x".repeat(count << 20)]] });
  let audience;
  const source = { start: (given) => (audience = given), stop() {}, snapshot: () => megabytes(40) };
  const viewer = await serve(source, parseAddress("0", "--view"));
  t.teardown(() => viewer.close());
  const [response] = await once(request(`${viewer.url}updates`).end(), "response");
  response.on("error", () => {});
  audience.tell({});
  await new Promise((resolve) => setTimeout(resolve, 50));
  t.is(audience.size, 1);
  audience.tell(megabytes(40));
  audience.tell({});
  await until(() => audience.size === 0);
});

test("a server with nothing to tell still shows that it is there", async (t) => {
  const viewer = await serve({ start() {}, stop() {}, snapshot: () => ({}) }, parseAddress("0", "--view"));
  t.teardown(() => viewer.close());
  const [response] = await once(request(`${viewer.url}updates`).end(), "response");
  let text = "";
  response.on("error", () => {}).on("data", (bytes) => (text += bytes));
  await until(() => text.includes("data:\n\n"));
  t.true(text.startsWith("data: {}\n\ndata:\n\n"));
});
