import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { GIT_LOCATIONS } from "../../kernel/variables/hermetic.js";
import { preconditionError } from "../../model/errors.js";

/** The repository's own settings that change what git reports. A remote on this machine could be the original. */
const KEPT_SETTING = /^(user\.(name|email)|core\.(autocrlf|eol|filemode)|remote\..+\.(url|fetch))$/;
const LOCAL_REMOTE = /^(file:|[^:]*$|[./~])/;

/** Runs git, with its input and output as Latin-1, so that names in any encoding keep their bytes. */
function git(folder: string, args: string[], { input = "", mayFail = false } = {}): string {
  const env = { ...process.env, ...Object.fromEntries(GIT_LOCATIONS.map((name) => [name, undefined])) };
  const options = { cwd: folder, env, input, encoding: "latin1", maxBuffer: 1 << 30 } as const;
  const { status, stdout, stderr, error } = spawnSync("git", ["-c", "core.fsmonitor=false", ...args], options);
  if (status === 0 || mayFail) return stdout ?? "";
  throw preconditionError(`ephemeral.git: \`git ${args[0]}\` failed in ${folder}: ${error?.message ?? stderr.trim()}`);
}

const asText = (bytes: string): string => Buffer.from(bytes, "latin1").toString("utf8");

/** The path of one of a repository's own files, which for a worktree may be in the main checkout. */
export const gitPath = (repository: string, name: string): string =>
  resolve(repository, asText(git(repository, ["rev-parse", "--git-path", name])).replace(/\n$/, ""));

function copySettings(original: string, copy: string): void {
  for (const setting of asText(git(original, ["config", "--local", "--list", "-z"])).split("\0")) {
    const [, name = "", value = ""] = /^(.*?)\n(.*)$/s.exec(setting) ?? [];
    if (KEPT_SETTING.test(name) && !(name.endsWith(".url") && LOCAL_REMOTE.test(value)))
      git(copy, ["config", name, value]);
  }
}

/**
 * Makes `copy` a git checkout of its own, with the original's commit, branches and staged changes. It reads the original's
 * objects as an alternate, which git never writes to. Files outside `subfolder` count as left out on purpose.
 */
export function makeOwnRepository(original: string, copy: string, subfolder: string): void {
  const format = git(original, ["rev-parse", "--show-object-format"]).trim();
  git(copy, ["init", "--quiet", "--template=", ...(format === "sha256" ? ["--object-format=sha256"] : [])]);
  writeFileSync(join(copy, ".git/objects/info/alternates"), `${JSON.stringify(gitPath(original, "objects"))}\n`);
  for (const name of ["shallow", "info/exclude"]) {
    const from = gitPath(original, name);
    const to = join(copy, ".git", name);
    mkdirSync(dirname(to), { recursive: true });
    if (existsSync(from)) copyFileSync(from, to);
  }
  copySettings(original, copy);

  const refs = ["for-each-ref", "--format=create %(refname) %(objectname)", "refs/heads", "refs/tags", "refs/remotes"];
  git(copy, ["update-ref", "--stdin"], { input: git(original, refs) });
  const branch = asText(git(original, ["symbolic-ref", "--quiet", "HEAD"], { mayFail: true })).trim();
  if (branch !== "") git(copy, ["symbolic-ref", "HEAD", branch]);
  else git(copy, ["update-ref", "--no-deref", "HEAD", git(original, ["rev-parse", "HEAD"]).trim()]);

  git(copy, ["update-index", "-z", "--index-info"], { input: git(original, ["ls-files", "--stage", "-z"]) });
  const others = subfolder === "" ? "" : git(copy, ["ls-files", "-z", "--", `:(exclude,literal)${subfolder}`]);
  if (others !== "") git(copy, ["update-index", "--skip-worktree", "-z", "--stdin"], { input: others });
  git(copy, ["update-index", "-q", "--refresh"], { mayFail: true });
}
