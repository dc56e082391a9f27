import { isAbsolute, resolve } from "node:path";
import type { Variables } from "../../kernel/variables/environment.js";
import { usageError } from "../../model/errors.js";
import type { Notifier } from "../controls.js";
import type { Caller } from "./loader.js";

/** The variables with paths that the runtime reads. A relative one must not depend on this process's own folder. */
const PATH_VARIABLES = ["NIXFIED_STATE_DIR", "NIXFIED_REGISTRY_ROOT", "CI_ARTIFACTS_DIR", "TMPDIR", "GIT_INDEX_FILE"];

export interface Place {
  cwd: string;
  env: Record<string, string | undefined>;
  project?: string;
}

/** Describes a call from a program that has Nixfied as a library. */
export function embeddedCaller(
  { cwd, env: given, project }: Place,
  notifier: Notifier,
  source: Caller["source"],
): Caller {
  if (typeof cwd !== "string" || !isAbsolute(cwd))
    throw usageError(`cwd must be an absolute path, not ${JSON.stringify(cwd)}`);
  if (typeof given !== "object" || given === null) throw usageError("env must hold variables, as process.env does");
  const env: Variables = {};
  for (const [name, value] of Object.entries(given)) {
    if (value !== undefined) env[name] = value && PATH_VARIABLES.includes(name) ? resolve(cwd, value) : value;
  }
  return { source, cwd: resolve(cwd), env, named: project, isEmbedded: true, notifier };
}
