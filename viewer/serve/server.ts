import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { type AddressInfo, isIP } from "node:net";
import { hostname } from "node:os";
import { json } from "node:stream/consumers";
import { InputError } from "../../common/input/input-error.js";
import { pageHtml } from "../html.js";
import { HEARTBEAT_MS, type Update } from "../model.js";
import { type Address, isLoopback, refusalOf } from "./guard.js";

/** The pages that are open. */
export interface Audience {
  readonly size: number;
  tell(update: Update): void;
}

/** What a server shows. */
export interface Source {
  /** Called once, when the server listens. */
  start(audience: Audience): void;
  stop(): void;
  /** All that a page needs when it opens. */
  snapshot(): Update;
  /** Carries out what the page asks, and may return text for it. Throws an InputError. */
  command?(request: unknown): string | undefined;
}

export interface Viewer {
  url: string;
  close(): Promise<void>;
}

const COMMAND_BYTES = 1024;
/** A page that is this far behind is cut off. It connects again by itself, and starts from a snapshot. */
const BACKLOG_BYTES = 16 << 20;
const HEADERS = {
  "Cache-Control": "no-store",
  "Content-Security-Policy": "frame-ancestors 'none'",
  "Referrer-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
};

export function tokenFor(host: string): string | undefined {
  return isLoopback(host) ? undefined : randomBytes(16).toString("base64url");
}

export async function serve(source: Source, { host, port }: Address, token = tokenFor(host)): Promise<Viewer> {
  const page = pageHtml();
  /** Each with the size of its snapshot, which floor plans can make larger than any backlog. */
  const listeners = new Map<ServerResponse, number>();
  const eventOf = (update: Update): string => `data: ${JSON.stringify(update)}\n\n`;

  function tell(event: string): void {
    for (const [listener, snapshotBytes] of listeners) {
      if (listener.writableLength > snapshotBytes + BACKLOG_BYTES) listener.destroy();
      else listener.write(event);
    }
  }

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const reply = (status: number, body: string = "", type: string = "text/plain"): void => {
      response.writeHead(status, { ...HEADERS, "Content-Type": `${type}; charset=utf-8` }).end(body);
    };
    const [path, query] = (request.url ?? "").split("?");
    const refusal = refusalOf(request.headers, new URLSearchParams(query).get("token"), { host, token });
    if (refusal !== undefined) return reply(403, refusal);
    const route = `${request.method} ${path}`;
    if (route === "GET /") return reply(200, page, "text/html");
    if (route === "GET /updates") {
      const snapshot = eventOf(source.snapshot());
      response.writeHead(200, { ...HEADERS, "Content-Type": "text/event-stream" }).write(snapshot);
      listeners.set(
        response.on("close", () => listeners.delete(response)),
        snapshot.length,
      );
      return;
    }
    if (route !== "POST /command" || source.command === undefined) return reply(404, "There is no such page.");
    // No form can send this type, and a stranger's script may not.
    if (request.headers["content-type"] !== "application/json") return reply(415, "A command is JSON.");
    if (!(Number(request.headers["content-length"]) <= COMMAND_BYTES)) return reply(413, "The command is too long.");
    const command = await json(request).catch(() => undefined);
    try {
      reply(200, source.command(command));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      reply(400, error.message);
    }
  }

  const server = createServer((request, response) => void answer(request, response));
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new InputError(
      `cannot serve the page at ${host}:${port}: ${code === "EADDRINUSE" ? "it is in use" : message}`,
    );
  }
  source.start({
    get size(): number {
      return listeners.size;
    },
    tell: (update) => tell(eventOf(update)),
  });
  const heartbeat = setInterval(() => tell("data:\n\n"), HEARTBEAT_MS);
  const name = host === "0.0.0.0" || host === "::" ? hostname() : isIP(host) === 6 ? `[${host}]` : host;
  return {
    url: `http://${name}:${(server.address() as AddressInfo).port}/${token ? `?token=${token}` : ""}`,
    async close(): Promise<void> {
      source.stop();
      clearInterval(heartbeat);
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}
