// Runs the real `nix` without a network, using a separate store, the stand-in for nixpkgs and npm's cache for
// downloads.
import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, cpSync, existsSync, lstatSync, mkdirSync, mkdtempSync } from "node:fs";
import { readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import ignore from "ignore";
import { hostPrograms } from "./host-programs.mjs";
import { compareVersions, installedNixes, nixRoot } from "./installed.mjs";

const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
const FLAKE_COMMANDS =
  /^(build|develop|eval|log|path-info|print-dev-env|run|search|shell|show-derivation|why-depends)$/;
const FLAKE_SUBCOMMANDS = /^(archive|check|info|lock|metadata|show)$/;

export const NIXES = installedNixes();
export const hasNix = NIXES.length > 0;

/** Whether this machine allows the namespaces that Nix's sandbox is made of. */
export const canSandbox = () =>
  spawnSync("unshare", ["--map-root-user", "--mount", "--pid", "--fork", "--mount-proc", "true"]).status === 0;

/** The stand-in's packages link this machine's programs, so a build must see those and their libraries. */
function sandboxSettings() {
  if (!canSandbox()) return ["sandbox = false"];
  const system = ["/usr", "/bin", "/lib", "/lib64", "/etc/alternatives", "/nix/store"].filter(existsSync);
  const prefixes = Object.values(hostPrograms())
    .flat()
    .flatMap((program) => [dirname(program), dirname(dirname(realpathSync(program)))])
    .filter((folder) => !system.some((top) => `${folder}/`.startsWith(`${top}/`)) && folder !== "/");
  const paths = [...system, ...new Set(prefixes)];
  return ["sandbox = true", "sandbox-fallback = false", `sandbox-paths = ${paths.join(" ")}`];
}

/** The `lib` folder of the nixpkgs or nixpkgs.lib checkout that NIXPKGS_LIB names. */
export function realLib() {
  const named = process.env.NIXPKGS_LIB;
  if (!named) return undefined;
  const folder = [join(named, "lib"), named].find((candidate) => existsSync(join(candidate, "modules.nix")));
  if (folder === undefined)
    throw new Error(`NIXPKGS_LIB: ${named} has no lib/modules.nix. Name a checkout of nixpkgs.lib.`);
  return realpathSync(folder);
}

/**
 * Makes the store's folder. Others may read it, as a server's account must, but we must own it: its programs get run.
 * @param {string} folder
 */
function ownFolder(folder) {
  mkdirSync(folder, { recursive: true, mode: 0o755 });
  if (lstatSync(folder).uid !== process.getuid?.()) {
    throw new Error(`${folder} belongs to another user. Name another folder in NIXFIED_NIX_ROOT.`);
  }
  return realpathSync(folder);
}

/** Each version of Nix has a store of its own, because a newer one changes the database. @param {string} version */
const usualRoot = (version) => join(ownFolder(nixRoot()), version);

/** @param {string} folder */
function copyStandIn(folder) {
  cpSync(join(CHECKOUT, "fixtures/nix/stand-in"), folder, { recursive: true });
  writeFileSync(join(folder, "host.json"), JSON.stringify(hostPrograms()));
  const lib = realLib();
  if (lib === undefined) return;
  rmSync(join(folder, "lib"), { recursive: true });
  cpSync(lib, join(folder, "lib"), { recursive: true, filter: (path) => path !== join(lib, "tests") });
}

export class OfflineNix {
  /**
   * With `downloads`, the store gets nothing from npm's cache, so that a build fetches as a user's first one does.
   * @param {{ nix?: import("./installed.mjs").Nix, root?: string, downloads?: boolean }} [options]
   */
  constructor({ nix = NIXES[0], root, downloads = false } = {}) {
    if (nix === undefined) throw new Error("nix is not installed. On Debian or Ubuntu: apt-get install nix-bin");
    this.version = nix.version;
    this.folder = nix.folder;
    this.root = ownFolder(root ?? usualRoot(nix.version));
    /** The variables that `nix` must be run with. */
    this.env = {
      PATH: [nix.folder, process.env.PATH].join(delimiter),
      NIX_REMOTE: "local",
      NIX_STORE_DIR: join(this.root, "store"),
      NIX_STATE_DIR: join(this.root, "state"),
      NIX_LOG_DIR: join(this.root, "log"),
      NIX_CONF_DIR: this.root,
      NIX_USER_CONF_FILES: "",
      // Nix prints an error when another process has a cache's database open, so each worker has its own.
      XDG_CACHE_HOME: join(this.root, `cache-${process.env.CUCUMBER_WORKER_ID ?? 0}`),
      XDG_CONFIG_HOME: join(this.root, "config"),
      NIX_CONFIG: [
        "experimental-features = nix-command flakes",
        "build-users-group =",
        "substituters =",
        ...sandboxSettings(),
        "fsync-metadata = false",
        "warn-dirty = false",
        "max-jobs = auto",
      ].join("\n"),
    };
    this.system = this.output(["eval", "--impure", "--raw", "--expr", "builtins.currentSystem"]);
    /** The store path of the stand-in. */
    this.nixpkgs = this.#addSource(copyStandIn);
    /** The store path of the checkout as it is on disk, locked to the stand-in. Flakes find it as `nixfied`. */
    this.nixfied = this.#addSource((folder) => this.#copyCheckout(folder));
    this.env.NIX_CONFIG += this.registrySetting({ nixfied: this.nixfied, nixpkgs: this.nixpkgs });
    if (!downloads) this.#addCachedTarballs();
  }

  /**
   * A line for NIX_CONFIG that puts these flakes in place of the global registry, which Nix would download.
   * @param {Record<string, string>} paths
   */
  registrySetting(paths) {
    const flakes = Object.entries(paths).map(([id, path]) => ({
      from: { type: "indirect", id },
      to: { type: "path", path },
    }));
    const text = JSON.stringify({ version: 2, flakes });
    const registry = this.#addSource((folder) => writeFileSync(join(folder, "registry.json"), text));
    return `\nflake-registry = ${registry}/registry.json`;
  }

  /** @param {string} folder */
  #copyCheckout(folder) {
    const ignored = ignore().add([".git", readFileSync(join(CHECKOUT, ".gitignore"), "utf8")].join("\n"));
    const filter = (/** @type {string} */ path) => !ignored.ignores(relative(CHECKOUT, path) || "top");
    cpSync(CHECKOUT, folder, { recursive: true, filter });
    const lock = JSON.parse(readFileSync(join(folder, "flake.lock"), "utf8"));
    const narHash = this.output(["hash", "path", this.nixpkgs]).trim();
    lock.nodes.nixpkgs.locked = { type: "path", path: this.nixpkgs, narHash };
    writeFileSync(join(folder, "flake.lock"), JSON.stringify(lock));
  }

  /**
   * The arguments of a `nix` command, with the stand-in in place of the flake's nixpkgs.
   * @param {string[]} args
   */
  withStandIn(args) {
    const [command = "", subcommand = ""] = args;
    const words = command === "flake" && FLAKE_SUBCOMMANDS.test(subcommand) ? 2 : FLAKE_COMMANDS.test(command) ? 1 : 0;
    const flags = ["--override-input", "nixpkgs", `path:${this.nixpkgs}`, "--no-write-lock-file"];
    // Since 2.16 `flake show` leaves other systems out.
    if (subcommand === "show" && compareVersions(this.version, "2.16") >= 0) flags.push("--all-systems");
    return words === 0 ? args : args.toSpliced(words, 0, ...flags);
  }

  /**
   * Runs `nix` to its end and returns what it printed. Throws if it fails.
   * @param {string[]} args
   */
  output(args, program = "nix") {
    const env = { ...process.env, ...this.env };
    return execFileSync(program, args, { env, encoding: "utf8", stdio: "pipe", maxBuffer: Infinity });
  }

  /**
   * @template Result
   * @param {(folder: string) => Result} use
   */
  #inScratch(use) {
    const scratch = mkdtempSync(join(this.root, "scratch-"));
    try {
      return use(scratch);
    } finally {
      rmSync(scratch, { recursive: true, force: true });
    }
  }

  /** @param {(folder: string) => void} fill */
  #addSource(fill) {
    return this.#inScratch((scratch) => {
      const folder = join(scratch, "source");
      mkdirSync(folder);
      fill(folder);
      return this.output(["--add", folder], "nix-store").trim();
    });
  }

  /**
   * The npm packages that the runtime's build needs, and the `extra` ones.
   * @param {string[]} extra @returns {{ fileName: string, tarball: string, integrity: string }[]}
   */
  lockedPackages(extra) {
    const file = `${this.nixfied}/nixfied/framework/runtime/locked-packages.nix`;
    const settings = `{ system = "${this.system}"; extra = [ ${extra.map((name) => `"${name}"`).join(" ")} ]; }`;
    return JSON.parse(this.output(["eval", "--impure", "--json", "--expr", `import ${file} ${settings}`]));
  }

  /** Adds the tarballs that `npm ci` left in npm's cache to the store. The build fetches any that is not there. */
  #addCachedTarballs() {
    const tarballs = this.lockedPackages(["typescript", "@cucumber/cucumber"]);
    const cache = join(process.env.npm_config_cache ?? join(homedir(), ".npm"), "_cacache/content-v2/sha512");
    this.#inScratch((scratch) => {
      const files = tarballs.flatMap(({ fileName, integrity }) => {
        const hex = Buffer.from(integrity.replace("sha512-", ""), "base64").toString("hex");
        const cached = join(cache, hex.slice(0, 2), hex.slice(2, 4), hex.slice(4));
        if (!existsSync(cached)) return [];
        copyFileSync(cached, join(scratch, fileName));
        return [join(scratch, fileName)];
      });
      if (files.length > 0) this.output(["--add-fixed", "sha512", ...files], "nix-store");
    });
  }
}
