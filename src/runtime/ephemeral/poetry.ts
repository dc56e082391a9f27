// Poetry keeps an environment for each path outside the project. For a copy, which has a new path, it would make an
// empty one. It prefers a `.venv` in the project, so a link of that name leads it to the checkout's.
import { spawnSync } from "node:child_process";
import { existsSync, lstatSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { isInside } from "../../host/files.js";
import type { Variables } from "../../kernel/variables/environment.js";

const LIMIT_MS = 30_000;

/** Links the copy to the checkout's environment, and returns that. Undefined if there is none, or the copy has its own. */
export function linkPoetryEnvironment(checkout: string, copy: string, caller: Variables): string | undefined {
  const link = join(copy, ".venv");
  const hasOwn = Boolean(caller.VIRTUAL_ENV) || lstatSync(link, { throwIfNoEntry: false }) !== undefined;
  if (hasOwn || !existsSync(join(copy, "poetry.lock"))) return undefined;
  const options = { cwd: checkout, env: caller, encoding: "utf8", timeout: LIMIT_MS } as const;
  const folder = spawnSync("poetry", ["env", "info", "--path"], options).stdout?.trim() ?? "";
  // One inside the checkout is for `ephemeral.includeIgnored`, since a run must not write there.
  if (!folder.startsWith("/") || isInside(folder, checkout) || !existsSync(join(folder, "pyvenv.cfg")))
    return undefined;
  symlinkSync(folder, link);
  return folder;
}
