import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { userInfo } from "node:os";
import { join } from "node:path";
import { until } from "../common/rig.js";
import { scratchFolder } from "../scratch.js";

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return String(port);
}

/** Returns it with its log, once it listens. */
export async function mosquitto(t, cwd, port, lines) {
  writeFileSync(
    join(cwd, "mosquitto.conf"),
    [`user ${userInfo().username}`, `listener ${port} 127.0.0.1`, ...lines].join("\n"),
  );
  const child = spawn("mosquitto", ["-c", "mosquitto.conf"], { cwd, env: { PATH: `${process.env.PATH}:/usr/sbin` } });
  await once(child, "spawn");
  const broker = { child, log: "", stop: (signal) => child.kill(signal) && once(child, "close") };
  t.teardown(() => broker.stop("SIGKILL"));
  child.stderr.on("data", (text) => Object.assign(broker, { log: broker.log + text }));
  await until(() => /running/.test(broker.log));
  return broker;
}

/** One with these settings that lets anybody in, and can be started again with others. */
export async function openMosquitto(t, settings = [], cwd = scratchFolder(t)) {
  const port = await freePort();
  const start = (lines) => mosquitto(t, cwd, port, ["allow_anonymous true", ...lines]);
  const broker = { url: `mqtt://127.0.0.1:${port}`, port, process: await start(settings) };
  broker.restart = async (lines, signal = "SIGTERM") => {
    await broker.process.stop(signal);
    broker.process = await start(lines);
  };
  return broker;
}
