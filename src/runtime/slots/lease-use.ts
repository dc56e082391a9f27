// When a lease was last used, and by whom. That decides which one is taken when no slot is free.
import { statSync } from "node:fs";
import { join } from "node:path";
import { readJson, removeFile, writeAtomically } from "../../host/files.js";
import { mayBeAlive } from "../../host/processes/liveness.js";
import { ownIdentity, type Identity } from "../../host/processes/process-table.js";
import { checkoutDirNamed, type CheckoutPaths, type ProjectPaths } from "../state/paths.js";
import { stateNameOf, type Lease } from "./lease-files.js";

interface LeaseUse {
  version: 1;
  at: number;
  /** The commands that have been given the slot. One that has yet to start its run or service is known only by this. */
  commands: Identity[];
}

/** The slot that a checkout has lost, kept until it loses another. */
export interface LostLease {
  version: 1;
  slot: number;
  to: string;
  isTold: boolean;
}

const useFileOf = (checkoutDir: string): string => join(checkoutDir, "lease-use.json");
const lossFileOf = (checkoutDir: string): string => join(checkoutDir, "lost-lease.json");

function liveCommands(checkoutDir: string): Identity[] {
  const commands = readJson<LeaseUse>(useFileOf(checkoutDir))?.commands;
  const isWhole = (one: Identity | null): boolean => Number.isInteger(one?.pid) && typeof one?.start === "string";
  return Array.isArray(commands) ? commands.filter((one) => isWhole(one) && mayBeAlive(one)) : [];
}

/**
 * The caller must hold the project's lock. A program that calls the API lives on after its call, and so does not count as
 * a command that is under way.
 */
export function noteUse({ checkoutDir }: CheckoutPaths, isEmbedded: boolean): void {
  const own = ownIdentity();
  const others = liveCommands(checkoutDir).filter(({ pid, start }) => pid !== own.pid || start !== own.start);
  const use: LeaseUse = { version: 1, at: Date.now(), commands: isEmbedded ? others : [...others, own] };
  writeAtomically(useFileOf(checkoutDir), JSON.stringify(use));
}

/** A service that ran for days was in use until it stopped, which the registry's last event tells. */
export function useOf(project: ProjectPaths, lease: Lease): { lastUsed: number; commands: Identity[] } {
  const checkoutDir = checkoutDirNamed(project, stateNameOf(lease));
  const times = [
    Date.parse(lease.since),
    readJson<LeaseUse>(useFileOf(checkoutDir))?.at,
    statSync(join(checkoutDir, "registry", "events.ndjson"), { throwIfNoEntry: false })?.mtimeMs,
  ];
  return { lastUsed: Math.max(...times.map((time) => Number(time) || 0)), commands: liveCommands(checkoutDir) };
}

export function readLoss(checkoutDir: string): LostLease | undefined {
  const loss = readJson<LostLease>(lossFileOf(checkoutDir));
  return loss?.version === 1 ? loss : undefined;
}

export function writeLoss(checkoutDir: string, loss: Omit<LostLease, "version"> | undefined): void {
  if (loss === undefined) removeFile(lossFileOf(checkoutDir));
  else writeAtomically(lossFileOf(checkoutDir), JSON.stringify({ ...loss, version: 1 }));
}
