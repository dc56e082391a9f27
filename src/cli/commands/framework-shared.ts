import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Change } from "../../install/changes.js";
import { usageError } from "../../model/errors.js";
import type { Invocation } from "../invocation.js";

export interface Outcome {
  files: Pick<Change, "path" | "action">[];
  warnings: string[];
}

export function reportOutcome(
  { args, terminal, json }: Invocation,
  { files, warnings }: Outcome,
  more: object = {},
): void {
  const dryRun = args.has("dry-run");
  for (const { path, action } of files) {
    if (action === "kept") terminal.note("SKIP", `${path} is yours, and stays as it is`);
    else if (action === "current") terminal.note("SKIP", `${path} is up to date`);
    else terminal.note(dryRun ? "INFO" : "OK", `${path} ${dryRun ? "would be " : ""}${action}`);
  }
  for (const warning of warnings) terminal.note("WARN", warning.replaceAll("\n", " "));
  if (json)
    terminal.json({
      version: 1,
      dryRun,
      files: files.map(({ path, action }) => ({ path, action })),
      ...more,
      warnings,
    });
}

/** The folder that a `framework::` command acts on: the working folder, or the one that `--project` names. */
export function targetFolder({ args }: Invocation): string {
  const path = resolve(args.text("project") ?? ".");
  const entry = statSync(path, { throwIfNoEntry: false });
  if (entry === undefined) throw usageError(`--project: ${path} does not exist`);
  return entry.isDirectory() ? path : dirname(path);
}
