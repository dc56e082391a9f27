import { existsSync } from "node:fs";
import { join } from "node:path";
import { makePrivateFolder, namesIn, readIfPresent, removeFile } from "../../host/files.js";
import { tryLock, withLock } from "../../host/processes/lock.js";
import { sleep } from "../../host/wait.js";
import { LATEST_KEPT } from "../../kernel/services/replaced-snapshots.js";
import { codedError, failure, preconditionError, usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import type { Notifier, OperationControls } from "../observer.js";
import { recoverCrashed } from "../runs/recovery.js";
import { currentSelection } from "../services/checks.js";
import { KeeperConnection } from "../services/client/connection.js";
import { isLeaving } from "../services/client/protocol.js";
import { copyData, copyErrorFileOf, copyServiceData } from "../services/data/copies.js";
import { describeLinks, outwardLinks, refuseOutwardLinks } from "../services/data/links.js";
import { discardStaged, settleData, unfinishedFileOf } from "../services/data/replace.js";
import { keeperFile } from "../services/files.js";
import { lossOf } from "../services/holds.js";
import { newId } from "../state/live.js";
import { serviceDirOf } from "../state/paths.js";
import type { Workspace, ModelInSlot } from "../workspace/workspace.js";
import { resetService, switchToStaged } from "./lifecycle.js";
import {
  dataFolderOf,
  isReplaced,
  saveSnapshot,
  SNAPSHOT_VERSION,
  snapshotsIn,
  type Snapshot,
} from "./snapshot-store.js";

export const DEFAULT_SNAPSHOT = "default";
const BEFORE_CLONE = "before-clone";

const dataOf = ({ context }: ModelInSlot, service: string): string => join(serviceDirOf(context, service), "data");
const snapshotsOf = ({ context }: ModelInSlot, service: string): string =>
  join(serviceDirOf(context, service), "snapshots");

/** Lists a service's snapshots, the newest first. */
export function listSnapshots(workspace: ModelInSlot, service: string): Snapshot[] {
  return snapshotsIn(snapshotsOf(workspace, service));
}

/** Runs `work` under the lock on the service's snapshots. Exits 3 if the service is external or runs in a container. */
export async function exclusively<Result>(
  workspace: ModelInSlot,
  service: string,
  work: () => Promise<Result>,
): Promise<Result> {
  await recoverCrashed(workspace.context);
  const { kind } = await currentSelection(workspace, service);
  if (kind === "external")
    throw preconditionError(`service "${service}" is external, so its data is not ours to copy or replace`);
  if (kind === "image")
    throw preconditionError(
      `service "${service}" runs in a container, whose data cannot be copied. Use another source, or its backup op if it has one.`,
    );
  return withLock(join(snapshotsOf(workspace, service), ".lock"), work);
}

/** Has a running service's keeper stop the server, copy its data and start it again. Returns false if none runs. */
async function copyThroughKeeper(dir: string, service: string, to: string, isDurable: boolean): Promise<boolean> {
  const connection = await KeeperConnection.to(dir);
  try {
    const first = await connection?.ask({ op: "status" });
    const state = first?.phase === "starting" ? await connection?.when(({ phase }) => phase !== "starting") : first;
    if (connection === undefined || state === undefined || isLeaving(state)) return false;
    if (!state.copiesData)
      throw preconditionError(`service "${service}" was started by an earlier release. Stop it, and start it again.`);
    await connection.ask({ op: "copy-data", to, isDurable });
    const after = await connection.when(({ phase }) => phase !== "starting");
    const cause = readIfPresent(copyErrorFileOf(to));
    if (cause !== undefined) throw failure(`the data of service "${service}" could not be copied: ${cause}`);
    if (after?.phase === "failed") throw lossOf(service, after);
    return existsSync(to);
  } finally {
    connection?.close();
  }
}

/** Copies a service's data while no server writes to it. Nothing is copied if it has none. */
async function copyConsistently(source: ModelInSlot, service: string, to: string, isDurable: boolean): Promise<void> {
  const dir = serviceDirOf(source.context, service);
  // The copy would refuse too, but only once the server has been stopped for it.
  if (existsSync(dataOf(source, service))) refuseOutwardLinks(dataOf(source, service));
  while (!(await copyThroughKeeper(dir, service, to, isDurable))) {
    // The keeper's lock keeps the service from starting meanwhile.
    if (!tryLock(keeperFile(dir, "lock"))) {
      await sleep(25);
      continue;
    }
    try {
      await settleData(dir);
      const hasData = existsSync(join(dir, "data")) && !existsSync(unfinishedFileOf(dir));
      if (hasData) await copyServiceData(dir, source.assets.model.services[service]?.preset ?? null, to, isDurable);
      return;
    } finally {
      removeFile(keeperFile(dir, "lock"));
    }
  }
}

/** Takes a snapshot, and says what became of the earlier ones of that name. */
async function save(workspace: ModelInSlot, service: string, name: string, { note }: Notifier): Promise<Snapshot> {
  const isThrowaway = workspace.context.ephemeralRoot !== null;
  const { snapshot, keptAs, deleted, nextToGo } = await saveSnapshot(snapshotsOf(workspace, service), {
    name,
    preset: workspace.assets.model.services[service]?.preset ?? null,
    isThrowaway,
    copyTo: (path) => copyConsistently(workspace, service, path, !isThrowaway),
  });
  if (keptAs !== undefined)
    note("INFO", `the earlier snapshot ${name} is kept. To get it back: \`nixfied svc ${service} rollback ${keptAs}\``);
  for (const gone of deleted)
    note(
      "WARN",
      `the snapshot ${gone} is deleted: of a name's replaced snapshots, the first and the latest ${LATEST_KEPT} stay`,
    );
  if (nextToGo !== undefined)
    note(
      "WARN",
      `the next snapshot named ${name} deletes ${nextToGo}. To keep that data, roll back to it and take a snapshot under another name.`,
    );
  return snapshot;
}

/** Saves a service's data under a name. An earlier snapshot of that name is kept under a numbered one. */
export async function takeSnapshot(
  workspace: ModelInSlot,
  service: string,
  name: string,
  controls: OperationControls,
): Promise<Snapshot> {
  const { note } = controls;
  if (!/^\w[\w.-]{0,63}$/.test(name))
    throw usageError(`a snapshot's name has up to 64 letters, digits, ., - or _, and ${JSON.stringify(name)} has not`);
  const snapshot = await exclusively(workspace, service, () => save(workspace, service, name, controls));
  if (snapshot.id === null) note("WARN", `service ${service} has no data yet, so the snapshot ${name} is empty`);
  else note("OK", `the data of service ${service} is saved as the snapshot ${name}`);
  return snapshot;
}

/** Calls `fill` to write new data into a staging folder, and then switches the service to that data in one step. */
async function replaceWith(
  workspace: Workspace,
  service: string,
  controls: OperationControls,
  fill: (to: string) => Promise<void>,
): Promise<void> {
  const parent = snapshotsOf(workspace, service);
  const staged = join(parent, `.staged-${newId()}`);
  // A command that was killed may have left its folder.
  for (const name of namesIn(parent).filter((entry) => entry.startsWith(".staged-")))
    await discardStaged(join(parent, name));
  try {
    await fill(join(makePrivateFolder(staged), "data"));
    if (controls.stop.signal === undefined) await switchToStaged(workspace, service, staged, controls);
  } finally {
    await discardStaged(staged);
  }
}

/** Restores a snapshot. Without a name, it uses the one named `default`, or else the newest that was not replaced. */
export function rollBack(
  workspace: Workspace,
  service: string,
  name: string | undefined,
  controls: OperationControls,
): Promise<Snapshot> {
  return exclusively(workspace, service, async () => {
    const all = listSnapshots(workspace, service);
    const snapshot =
      all.find((one) => one.name === (name ?? DEFAULT_SNAPSHOT)) ??
      (name === undefined ? all.find((one) => !isReplaced(one)) : undefined);
    if (all.length === 0)
      throw codedError(
        "no-snapshot",
        `service "${service}" has no snapshot in this slot. Take one: \`nixfied svc ${service} snapshot\``,
      );
    if (snapshot === undefined)
      throw codedError(
        "unknown-snapshot",
        `service "${service}": ${unknownName(
          "snapshot",
          name as string,
          all.map((one) => one.name),
        )}`,
      );
    const data = dataFolderOf(snapshot);
    const home = dataOf(workspace, service);
    const untouched = (why: string): Error =>
      preconditionError(`service "${service}": the snapshot ${snapshot.name} ${why}. The data is untouched.`);
    if (snapshot.version !== SNAPSHOT_VERSION)
      throw untouched(`has format ${snapshot.version}, which needs a newer Nixfied`);
    if (snapshot.preset !== workspace.assets.model.services[service]?.preset)
      throw untouched(`is of the preset ${snapshot.preset}`);
    if (!existsSync(data)) throw untouched(`has lost its folder ${data}`);
    const links = snapshot.id === null ? [] : outwardLinks(data, home);
    if (links.length > 0)
      throw untouched(
        `lacks the part of the data that lay outside its folder: ${describeLinks(links)}. If that part has not changed since, put a copy of it in the place of each such link in ${data}, and try again`,
      );
    if (snapshot.id === null) await resetService(workspace, service, controls);
    else
      await replaceWith(workspace, service, controls, (to) =>
        copyData(data, to, workspace.context.ephemeralRoot === null, { home }),
      );
    if (controls.stop.signal === undefined)
      controls.note("OK", `service ${service} has the data of the snapshot ${snapshot.name}`);
    return snapshot;
  });
}

/** Keeps the data that a clone is about to replace. The caller must hold the lock on the snapshots. */
export async function saveBeforeClone(workspace: ModelInSlot, service: string, notifier: Notifier): Promise<void> {
  if (!existsSync(dataOf(workspace, service))) return;
  await save(workspace, service, BEFORE_CLONE, notifier);
  notifier.note("INFO", `to get the earlier data back: \`nixfied svc ${service} rollback ${BEFORE_CLONE}\``);
}

/** Copies a service's data from another checkout. Any existing data is first saved as the snapshot `before-clone`. */
export function cloneData(
  workspace: Workspace,
  source: ModelInSlot,
  service: string,
  controls: OperationControls,
): Promise<void> {
  const { checkout, slot, env } = source.context;
  return exclusively(workspace, service, async () => {
    if ((await currentSelection(source, service)).kind === "image")
      throw preconditionError(`service "${service}" runs in a container in ${checkout}, whose data cannot be copied`);
    await replaceWith(workspace, service, controls, async (to) => {
      await copyConsistently(source, service, to, workspace.context.ephemeralRoot === null);
      if (!existsSync(to))
        throw preconditionError(
          `service "${service}" has no data in slot ${slot} (${env}) of ${checkout}. Start it there once, or choose the environment with PROJECT_ENV.`,
        );
      // A keeper of an earlier release copies links as they are, so they may still lead into the source.
      refuseOutwardLinks(to);
      await saveBeforeClone(workspace, service, controls);
    });
    if (controls.stop.signal === undefined) controls.note("OK", `service ${service} has the data of ${checkout}`);
  });
}
