// Finds the versions of Nix on this machine, and sets a current one up where the distribution's is old.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { REPOSITORY, run } from "../set-up.mjs";

export const CURRENT_VERSION = "2.34";
/** The Debian suite that has it. */
const SUITE = "forky";
const OWN_COPY = join(REPOSITORY, "reports/nix");

/** @typedef {{ folder: string, version: string }} Nix */

/** The folder of the stores that tests use. @returns {string} */
export const nixRoot = () => process.env.NIXFIED_NIX_ROOT ?? join(tmpdir(), `nixfied-nix-${process.getuid?.()}`);

/** @param {string} left @param {string} right @returns {number} */
export const compareVersions = (left, right) => left.localeCompare(right, "en", { numeric: true });

/** Every `nix` that works, newest first. NIX_PROGRAM names one to use alone. @returns {Nix[]} */
export function installedNixes() {
  const { NIX_PROGRAM, PATH = "" } = process.env;
  const folders = NIX_PROGRAM ? [dirname(NIX_PROGRAM)] : [...PATH.split(delimiter), join(OWN_COPY, "bin")];
  const present = folders.filter((folder) => existsSync(join(folder, "nix"))).map((folder) => realpathSync(folder));
  return [...new Set(present)]
    .flatMap((folder) => {
      const { stdout } = spawnSync(join(folder, "nix"), ["--version"], { encoding: "utf8" });
      const version = /\d+\.\d+(\.\d+)?/.exec(stdout ?? "")?.[0];
      return version === undefined ? [] : [{ folder, version }];
    })
    .sort((left, right) => compareVersions(right.version, left.version));
}

/** The archive that this machine gets Debian from, or undefined on another system. @returns {string | undefined} */
function debianArchive() {
  const release = existsSync("/etc/os-release") ? readFileSync("/etc/os-release", "utf8") : "";
  if (!/^ID=debian$/m.test(release)) return undefined;
  const codename = /^VERSION_CODENAME=(\w+)$/m.exec(release)?.[1];
  const format = ["--no-release-info", "--format", "$(RELEASE) $(REPO_URI)"];
  const sources = execFileSync("apt-get", ["indextargets", ...format], { encoding: "utf8" }).split("\n");
  return sources.find((line) => line.startsWith(`${codename} `))?.split(" ")[1];
}

/**
 * Downloads the suite's Nix with all its libraries. apt gets a state of its own, so the machine's stays as it is.
 * @param {string} folder @param {string} archive @returns {Promise<boolean>}
 */
async function download(folder, archive) {
  for (const name of ["lists/partial", "archives/partial", "none"]) mkdirSync(join(folder, name), { recursive: true });
  writeFileSync(join(folder, "status"), "");
  const keys = "signed-by=/usr/share/keyrings/debian-archive-keyring.gpg";
  writeFileSync(join(folder, "sources.list"), `deb [${keys}] ${archive} ${SUITE} main\n`);
  const settings = Object.entries({
    "Dir::State": folder,
    "Dir::State::status": join(folder, "status"),
    "Dir::Cache": folder,
    "Dir::Etc::SourceList": join(folder, "sources.list"),
    "Dir::Etc::SourceParts": join(folder, "none"),
    "APT::Sandbox::User": "root",
  });
  const apt = ["apt-get", "-qq", ...settings.flatMap(([name, value]) => ["-o", `${name}=${value}`])];
  const install = ["install", "--download-only", "--no-install-recommends", "nix-bin"];
  return (await run([...apt, "update"])) === 0 && (await run([...apt, ...install])) === 0;
}

/**
 * That Nix needs a newer C library than the machine has, so it is started through its own loader. It would then take the
 * loader for its build hook, which only remote builds need.
 */
const STARTER = `#!/bin/sh
root=\${0%/bin/*}
for loader in "$root"/usr/lib/*-linux-gnu*/ld-linux*; do
  exec "$loader" --library-path "\${loader%/*}" --argv0 "\${0##*/}" "$root/usr/bin/nix" --option build-hook "" "$@"
done
`;

/** @param {string} folder @returns {Promise<boolean>} */
async function unpack(folder) {
  const root = join(folder, "root");
  for (const name of readdirSync(join(folder, "archives")).filter((file) => file.endsWith(".deb")))
    if ((await run(["dpkg-deb", "-x", join(folder, "archives", name), root])) !== 0) return false;
  mkdirSync(join(root, "bin"), { recursive: true });
  for (const name of ["nix", "nix-store"]) writeFileSync(join(root, "bin", name), STARTER, { mode: 0o755 });
  rmSync(OWN_COPY, { recursive: true, force: true });
  renameSync(root, OWN_COPY);
  return true;
}

/** As root on Debian, unpacks a current Nix under reports/ if none is installed. @returns {Promise<void>} */
export async function ensureCurrentNix() {
  const newest = installedNixes()[0]?.version ?? "0";
  if (process.env.NIX_PROGRAM || compareVersions(newest, CURRENT_VERSION) >= 0) return;
  const archive = process.getuid?.() === 0 ? debianArchive() : undefined;
  if (archive !== undefined) {
    console.error(`INFO: unpacking Debian ${SUITE}'s Nix into reports/nix`);
    mkdirSync(dirname(OWN_COPY), { recursive: true });
    const folder = mkdtempSync(`${OWN_COPY}-`);
    try {
      if ((await download(folder, archive)) && (await unpack(folder))) return;
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }
  console.error(`WARN: the flake's scenarios are meant for Nix ${CURRENT_VERSION} or later, which is not installed`);
}
