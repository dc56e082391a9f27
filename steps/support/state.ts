import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { cellValue, isObject, type JsonObject } from "./json.js";

/** Lists everything under a folder, without following links. What vanishes or cannot be read is left out. */
export function pathsUnder(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? [path, ...pathsUnder(path)] : [path];
    });
  } catch {
    return [];
  }
}

export function registryFiles(folder: string): string[] {
  return pathsUnder(folder).filter((path) => basename(path) === "events.ndjson");
}

/** Reads the events of every registry under a folder, skipping incomplete lines. */
export function registryEvents(folder: string): JsonObject[] {
  return registryFiles(folder).flatMap((file) =>
    readFileSync(file, "utf8").split("\n").map(cellValue).filter(isObject),
  );
}
