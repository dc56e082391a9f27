import { existsSync, readdirSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";

const COREUTILS =
  "basename cat chmod cp cut date dirname env head id ln ls mkdir mkfifo mktemp mv readlink rm sleep sort tail touch tr uname wc";

/** The stand-in's packages, by their names in nixpkgs. `baseTools` is what every build of nixpkgs has on PATH. */
const PROGRAMS = {
  bash: ["bash"],
  coreutils: COREUTILS.split(" "),
  baseTools: ["tar", "gzip", "grep", "sed", "find", "diff", "cmp"],
  nodejs: ["node", "npm", "npx"],
  gitMinimal: ["git"],
  curl: ["curl"],
  "util-linux": ["unshare", "setpriv"],
  strace: ["strace"],
  postgresql: ["postgres", "initdb", "pg_ctl", "psql", "pg_dump", "pg_restore"],
  redis: ["redis-server", "redis-cli"],
  nginx: ["nginx"],
};

/** Lists PostgreSQL's folders, newest first, since Debian keeps them off PATH. */
function postgresFolders() {
  const parent = "/usr/lib/postgresql";
  const versions = existsSync(parent) ? readdirSync(parent) : [];
  return versions.sort((left, right) => Number(right) - Number(left)).map((version) => join(parent, version, "bin"));
}

/**
 * @param {string} name
 * @returns {string | undefined}
 */
export function findProgram(name) {
  const folders = [dirname(process.execPath), ...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return [...postgresFolders(), ...folders]
    .filter((folder) => folder.startsWith("/") && !folder.includes("node_modules"))
    .map((folder) => join(folder, name))
    .find(existsSync);
}

/**
 * Each package's programs, as far as this machine has them.
 * @returns {Record<string, string[]>}
 */
export function hostPrograms() {
  const found = Object.entries(PROGRAMS).map(([name, programs]) => [
    name,
    programs.flatMap((program) => findProgram(program) ?? []),
  ]);
  return Object.fromEntries(found);
}
