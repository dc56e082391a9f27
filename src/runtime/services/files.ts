import { existsSync } from "node:fs";
import { join } from "node:path";

/** The files in a service's folder by which commands find its keeper, its last failure and its container. */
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

/** While this file exists, the service starts behind the proxy that can cut it off or delay it. */
export const proxyWishIn = (serviceDir: string): string => join(serviceDir, "proxied");
