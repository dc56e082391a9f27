import { createRequire } from "node:module";
import { join } from "node:path";
import { readJson } from "../host/files.js";
import { preconditionError } from "../model/errors.js";
import { product } from "./product.js";

/**
 * The major versions of optional peer dependencies: the oldest that works, and the newest that still runs on Node 20.
 * `package.json` accepts any version, so that a project with an older one can still use the rest of this package.
 */
const PEERS = {
  "@cucumber/cucumber": { oldest: 12, advised: 12 },
  "@playwright/test": { oldest: 1, advised: 1 },
  testcontainers: { oldest: 11, advised: 11 },
  vitest: { oldest: 3, advised: 4 },
};

type Peer = keyof typeof PEERS;

export const advisedPeer = (name: Peer): string => `${name}@${PEERS[name].advised}`;

export const installCommand = (name: Peer): string => `npm install --save-dev ${advisedPeer(name)}`;

/** Exits 3 if the peer with this `package.json` is too old. */
export function checkPeerVersion(name: Peer, manifest: string, wantedBy: string): void {
  const version = readJson<{ version: string }>(manifest)?.version ?? "";
  const { oldest } = PEERS[name];
  if (parseInt(version, 10) < oldest)
    throw preconditionError(
      `${wantedBy} needs ${name} ${oldest} or later, and ${version} is installed. Run: ${installCommand(name)}`,
    );
}

/** Finds the `package.json` of an optional peer dependency, resolving it as Nixfied's own bundles would. */
export function findPeer(name: Peer, wantedBy: string): string {
  let manifest: string;
  try {
    manifest = createRequire(join(product.folder, "index.js")).resolve(`${name}/package.json`);
  } catch {
    throw preconditionError(`${wantedBy} needs ${name}. Install it: ${installCommand(name)}`);
  }
  checkPeerVersion(name, manifest, wantedBy);
  return manifest;
}
