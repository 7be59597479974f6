// What the commands that serve the page have in common.
import { Option } from "commander";
import type { Source, Viewer } from "../viewer/serve/server.js";

export function viewOption(): Option {
  return new Option("--view <[host:]port>", "where the page is served (default: a free port of 127.0.0.1)");
}

export function viewCommandsOption(): Option {
  return new Option("--view-commands", "let whoever has the page open work the nodes' switches");
}

export async function offerView(source: Source, view: string = "0"): Promise<Viewer> {
  const { parseAddress } = await import("../viewer/serve/guard.js");
  const { serve } = await import("../viewer/serve/server.js");
  const viewer = await serve(source, parseAddress(view, "--view"));
  console.log(`Viewer: ${viewer.url}`);
  return viewer;
}
