import { join } from "node:path";
import type { Repository } from "../files/repository.js";

/** The second port of a server, on which its pages wait for word of a changed file. */
export interface HotReload {
  port: number;
  /** The variable through which the project lets one choose it. */
  variable: string | undefined;
}

/** Vite's port for hot reload in middleware mode, in which it has no HTTP server to share. */
const MIDDLEWARE_PORT = 24678;
/** Vite's options for its WebSocket, under their old name and their new one. */
const SOCKET_OPTIONS = /\b(?:hmr|ws)\s*:\s*(false|\{[^{}]*\})/g;

export function viteConfigIn(repository: Repository, folder: string): string {
  const name = repository.namesIn(folder).find((one) => /^vite\.config\.[cm]?[jt]s$/.test(one));
  return name === undefined ? "" : repository.peek(join(folder, name)).replace(/^\s*\/\/.*$/gm, "");
}

/** Reads from Vite's options, in the server's code or in its own file, whether hot reload has a port of its own. */
export function hotReloadIn(code: string, isMiddleware: boolean): HotReload | undefined {
  const options = Array.from(code.matchAll(SOCKET_OPTIONS), ([, text]) => text).join("\n");
  if (/^false$|\bserver\b/m.test(options)) return undefined;
  const setting = /\bport\s*:([^,}\n]*)/.exec(options)?.[1];
  if (setting === undefined) return isMiddleware ? { port: MIDDLEWARE_PORT, variable: undefined } : undefined;
  const variable = /\benv\.(\w+)/.exec(setting)?.[1];
  const port = Number(/\b\d{4,5}\b/.exec(setting)?.[0]) || (isMiddleware ? MIDDLEWARE_PORT : undefined);
  return port === undefined ? undefined : { port, variable };
}
