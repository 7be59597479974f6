// Where the page's data comes from, and where its commands go.
import { HEARTBEAT_MS, recode, type Update } from "../model.js";
import type { OwnerCommand } from "../overview.js";
import type { Command } from "../serve/live.js";
import { byId, fill, showProblem } from "./dom.js";
import { changed } from "./store.js";

/** A server that has hung, or a network that has gone, closes no connection. So long a silence tells of those. */
const SILENCE_MS = 4 * HEARTBEAT_MS;
const RETRY_MS = 3000;
const LONGEST_TRY_MS = 120_000;

let queue: Promise<unknown> = Promise.resolve();
let updates: EventSource | undefined;
const contact = { heardAtMs: Date.now(), triedAtMs: 0, patienceMs: SILENCE_MS, isLost: false, isRefused: false };

/** By the browser's clock. Nothing while the server is heard. */
export function lostSinceMs(): number | undefined {
  return contact.isLost ? contact.heardAtMs : undefined;
}

function connect(receive: (update: Update) => void): void {
  updates?.close();
  // The query holds the token, if there is one.
  updates = new EventSource(`updates${location.search}`);
  contact.triedAtMs = Date.now();
  updates.onmessage = ({ data }: MessageEvent<string>): void => {
    Object.assign(contact, { heardAtMs: Date.now(), patienceMs: SILENCE_MS, isLost: false });
    showContact();
    if (data !== "") receive(JSON.parse(data));
  };
  updates.onerror = (): void => {
    // A browser gives up only on a server that answers, and not with updates.
    Object.assign(contact, { isLost: true, isRefused: updates?.readyState === EventSource.CLOSED });
    updates?.close();
    showContact();
  };
}

function checkContact(receive: (update: Update) => void): void {
  const nowMs = Date.now();
  if (nowMs - contact.heardAtMs > SILENCE_MS) contact.isLost = true;
  if (!contact.isLost) return;
  showContact();
  const isOpen = updates?.readyState !== EventSource.CLOSED;
  if (nowMs - contact.triedAtMs < (isOpen ? contact.patienceMs : RETRY_MS)) return;
  // The first update may be large, and the network slow.
  if (isOpen) contact.patienceMs = Math.min(2 * contact.patienceMs, LONGEST_TRY_MS);
  connect(receive);
}

function showContact(): void {
  const { isLost, isRefused, heardAtMs } = contact;
  if (!isLost && byId("contact").hidden) return;
  const cure = isRefused
    ? "It refuses this page now. Open the address that it printed last."
    : "Check that it still runs, and the network to it. The page keeps trying.";
  const time = new Date(heardAtMs).toLocaleString();
  fill(byId("contact"), [`The connection to heatmesh is lost. All that is shown is from ${time}. ${cure}`]);
  byId("contact").hidden = !isLost;
  document.body.classList.toggle("lost", isLost);
  changed();
}

export async function listen(receive: (update: Update) => void): Promise<void> {
  const recording = document.getElementById("recording");
  if (recording === null) {
    connect(receive);
    setInterval(() => checkContact(receive), 1000);
    return;
  }
  const text = atob(recording.textContent ?? "");
  recording.remove();
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  const update = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  recode(update, "values");
  receive(update);
}

/** Commands go one after another, so that they keep their order. Resolves with nothing if one was refused. */
export function send(command: Command | OwnerCommand): Promise<string | undefined> {
  const answer = queue.then(async (): Promise<string | undefined> => {
    try {
      const request = {
        method: "POST",
        headers: { "Content-Type": "application/json" },
        body: JSON.stringify(command),
      };
      const response = await fetch(`command${location.search}`, request);
      const text = await response.text();
      showProblem(response.ok ? "" : text);
      return response.ok ? text : undefined;
    } catch {
      showProblem("heatmesh does not answer.");
      return undefined;
    }
  });
  queue = answer;
  return answer;
}
