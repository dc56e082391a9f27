import { lstatSync } from "node:fs";
import { realPathOf } from "../../host/files.js";
import type { ModelInSlot } from "../workspace/workspace.js";
import type { ProjectText } from "./project-text.js";

/** Matches a literal path in a temporary folder, but not one that continues with a variable. */
const TEMPORARY_PATH = /(?<![\w.})/-])\/(?:tmp|var\/tmp|dev\/shm)\/[\w./-]+(?![\w./${%-])/g;

function stampOf(path: string): number | undefined {
  try {
    const entry = lstatSync(path);
    return entry.isDirectory() ? undefined : entry.ctimeMs;
  } catch {
    return undefined;
  }
}

function textsOf({ assets: { model } }: ModelInSlot, project: ProjectText): [string, string][] {
  return [
    ...Object.entries(model.tasks).map(([id, { command, env }]): [string, string] => [
      id,
      [command, ...Object.values(env)].join("\n"),
    ]),
    ...Object.entries(model.services).map(([name, service]): [string, string] => [
      `service "${name}"`,
      JSON.stringify(service),
    ]),
    ["env", Object.values(model.env).join("\n")],
    ...project.files.map(({ path, text }): [string, string] => [path, text]),
  ];
}

/**
 * Finds the fixed paths in the system's temporary folders that the declaration, `.env` or the source files mention.
 * Returns a function that lists those that have changed since, and where each is mentioned. The writer is unknown, so a
 * change is a hint and no proof.
 */
export function watchNamedFiles(workspace: ModelInSlot, project: ProjectText): () => { path: string; where: string }[] {
  const named = new Map<string, { where: string; stamp: number | undefined }>();
  for (const [where, text] of textsOf(workspace, project)) {
    for (const [path] of text.matchAll(TEMPORARY_PATH))
      if (!named.has(path)) named.set(path, { where, stamp: stampOf(path) });
  }
  return () =>
    [...named].flatMap(([path, { where, stamp }]) =>
      stampOf(path) === stamp ? [] : { path: realPathOf(path), where },
    );
}
