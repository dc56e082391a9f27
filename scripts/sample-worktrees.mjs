import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, realpathSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { createInterface } from "node:readline";
import { REPOSITORY } from "./set-up.mjs";

/**
 * Makes worktrees of a sample in a folder, and returns their paths.
 * @param {string} folder @param {string} sample @param {string[]} names @returns {string[]}
 */
export function makeWorktrees(folder, sample = "guestbook", names = ["main", "feature"]) {
  const [main = "", ...others] = names.map((name) => join(folder, name));
  cpSync(join(REPOSITORY, "fixtures", sample), main, { recursive: true });
  symlinkSync(realpathSync(join(REPOSITORY, "node_modules")), join(folder, "node_modules"));
  const author = ["-c", "user.name=sample", "-c", "user.email=sample@example.invalid"];
  // Hide the user's git settings, which may ask for a signature or run a hook.
  const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: "1" };
  const additions = others.map((path) => ["worktree", "add", path]);
  for (const words of [["init", "-b", "main"], ["add", "."], [...author, "commit", "-m", "Begin"], ...additions])
    execFileSync("git", words, { cwd: main, env, stdio: "ignore" });
  return [main, ...others];
}

/**
 * Runs one command in each worktree at the same moment, with the worktree's name in front of each line.
 * @param {string[]} worktrees @param {string[]} argv @param {NodeJS.ProcessEnv} env @returns {Promise<number>}
 */
export async function runInEach(worktrees, [program = "", ...args], env) {
  const codes = worktrees.map(async (cwd) => {
    const child = spawn(program, args, { cwd, env, stdio: ["ignore", "pipe", "pipe"] });
    for (const input of [child.stdout, child.stderr])
      createInterface({ input }).on("line", (line) => console.error(`[${basename(cwd)}] ${line}`));
    return (await once(child, "close"))[0] ?? 1;
  });
  return Math.max(...(await Promise.all(codes)));
}
