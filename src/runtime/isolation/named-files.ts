import { lstatSync, readFileSync, type Stats } from "node:fs";
import { realPathOf } from "../../host/files.js";
import type { Workspace } from "../workspace/workspace.js";

const MAX_FILE_BYTES = 200_000;
const MAX_READ_BYTES = 20_000_000;
/** Matches a literal path in a temporary folder, but not one that continues with a variable. */
const TEMPORARY_PATH = /(?<![\w.})/-])\/(?:tmp|var\/tmp|dev\/shm)\/[\w./-]+(?![\w./${%-])/g;

function entryAt(path: string): Stats | undefined {
  try {
    return lstatSync(path);
  } catch {
    return undefined;
  }
}

function* textsOf({ assets: { model }, dotenv }: Workspace, sources: string[]): Generator<[string, string]> {
  for (const [id, { command, env }] of Object.entries(model.tasks))
    yield [id, [command, ...Object.values(env)].join("\n")];
  for (const [name, service] of Object.entries(model.services)) yield [`service "${name}"`, JSON.stringify(service)];
  yield ["env", Object.values(model.env).join("\n")];
  yield [".env", Object.values(dotenv).join("\n")];
  let budget = MAX_READ_BYTES;
  for (const path of sources) {
    const entry = entryAt(path);
    if (!entry?.isFile() || entry.size > MAX_FILE_BYTES) continue;
    if ((budget -= entry.size) < 0) return;
    try {
      yield [path, readFileSync(path, "latin1")];
    } catch {
      // An unreadable file is reported when the cells fail to copy it.
    }
  }
}

/**
 * Finds the fixed paths in the system's temporary folders that the declaration, `.env` or the source files mention.
 * Returns a function that lists those that have changed since, and where each is mentioned. The writer is unknown, so a
 * change is a hint and no proof.
 */
export function watchNamedFiles(workspace: Workspace, sources: string[]): () => { path: string; where: string }[] {
  const stampOf = (path: string): number | undefined => {
    const entry = entryAt(path);
    return entry?.isDirectory() ? undefined : entry?.ctimeMs;
  };
  const named = new Map<string, { where: string; stamp: number | undefined }>();
  for (const [where, text] of textsOf(workspace, sources)) {
    for (const [path] of text.matchAll(TEMPORARY_PATH))
      if (!named.has(path)) named.set(path, { where, stamp: stampOf(path) });
  }
  return () =>
    [...named].flatMap(([path, { where, stamp }]) =>
      stampOf(path) === stamp ? [] : { path: realPathOf(path), where },
    );
}
