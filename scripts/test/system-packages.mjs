import { existsSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { run } from "../set-up.mjs";

/** Debian's package, and a program or path that shows it is there. */
const PACKAGES = {
  postgresql: "pg_createcluster",
  "redis-server": "redis-server",
  "nginx-light": "nginx",
  "mariadb-server": "mariadbd",
  "docker.io": "dockerd",
  iproute2: "ip",
  "nix-bin": "nix",
  strace: "strace",
  bubblewrap: "bwrap",
  passt: "pasta",
  slirp4netns: "slirp4netns",
  python3: "python3",
  ruby: "ruby",
  make: "make",
  lsof: "lsof",
  rsync: "rsync",
  chromium: "chromium",
  zsh: "zsh",
  fish: "fish",
  direnv: "direnv",
  nftables: "nft",
  curl: "curl",
};

/** The servers that only the full suite installs. */
const MORE_PACKAGES = {
  "python3-pytest-xdist": "/usr/lib/python3/dist-packages/xdist",
  memcached: "memcached",
  "nats-server": "nats-server",
  "clickhouse-server": "clickhouse-server",
  "clickhouse-client": "clickhouse-client",
  mosquitto: "mosquitto",
  "mosquitto-clients": "mosquitto_pub",
  podman: "podman",
};

const DAEMON_POLICY = "/usr/sbin/policy-rc.d";

/** @param {string} name @returns {boolean} */
export function isInstalled(name) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", "/sbin"];
  return name.startsWith("/") ? existsSync(name) : folders.some((folder) => existsSync(join(folder, name)));
}

/** @param {string[]} install @returns {Promise<boolean>} */
async function installWithoutDaemons(install) {
  const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
  // Packages ask this script before they start a daemon, and 101 says no. A machine's own policy stands.
  const hasPolicy = existsSync(DAEMON_POLICY);
  if (!hasPolicy) writeFileSync(DAEMON_POLICY, "#!/bin/sh\nexit 101\n", { mode: 0o755 });
  try {
    await run(["apt-get", "update", "-qq"], { env });
    return (await run([...install, "-qq", "-o", "Dpkg::Use-Pty=0"], { env })) === 0;
  } finally {
    if (!hasPolicy) rmSync(DAEMON_POLICY);
  }
}

/** As root on Debian, installs what is missing. Otherwise says how to. @param {boolean} isFull @returns {Promise<void>} */
export async function ensureSystemPackages(isFull = false) {
  const missing = Object.entries({ ...PACKAGES, ...(isFull && MORE_PACKAGES) }).flatMap(([name, sign]) =>
    isInstalled(sign) ? [] : [name],
  );
  if (missing.length === 0) return;
  if (process.platform !== "linux")
    return console.error(`WARN: scenarios that need one of these packages are skipped: ${missing.join(", ")}`);
  const install = ["apt-get", "install", "-y", "--no-install-recommends", ...missing];
  if (process.getuid?.() === 0 && existsSync("/etc/debian_version")) {
    console.error(`INFO: installing ${missing.join(", ")}`);
    if (await installWithoutDaemons(install)) return;
  }
  const outcome = process.env.CI === "true" ? "fail" : "are skipped";
  console.error(`WARN: scenarios that need a missing package ${outcome}. On Debian: sudo ${install.join(" ")}`);
}
