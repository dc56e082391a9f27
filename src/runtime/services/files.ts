import { existsSync } from "node:fs";
import { join } from "node:path";

/** What commands and a service's keeper say to each other: one JSON object a line, over a socket in its folder. */

export const KEEPER_FILES = {
  socket: "keeper.sock",
  lock: "keeper.lock",
  failure: "failure.json",
  container: "container.json",
} as const;

export const keeperFile = (serviceDir: string, file: keyof typeof KEEPER_FILES): string =>
  join(serviceDir, KEEPER_FILES[file]);

/** Whether the service has been started from an image, so that the engine may hold something of it. */
export const hasContainer = (serviceDir: string): boolean => existsSync(keeperFile(serviceDir, "container"));
