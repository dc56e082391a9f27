import { existsSync, lstatSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { flushTree } from "../../../host/trees/copy-tree.js";
import { sha256 } from "../../../host/content/digests.js";
import { stampOf } from "../../../host/content/file-states.js";
import { makePrivateFolder, readIfPresent, removeFile, removeTree } from "../../../host/files.js";
import { tryLock } from "../../../host/processes/lock.js";
import { after, stopProcesses } from "../../../host/processes/ownership.js";
import { pathIn, wholeTree } from "../../../host/trees/tree.js";
import { until } from "../../../host/wait.js";
import { failure, messageOf } from "../../../model/errors.js";
import type { Service } from "../../../model/types.js";
import { presetNamed } from "../../../presets/index.js";
import type { Tools } from "../../../presets/preset.js";
import { markAsUsed, preparedDataOf, trimStore } from "../../cache/store.js";
import { copyData, writeCopyNote } from "../data/copies.js";
import type { Server } from "../servers/server.js";
import { toolsFor } from "../servers/tools.js";
import type { ServiceSpec } from "../spec/spec.js";
import { keyOfPrepared } from "./prepared-key.js";
import { startUntilReady, type Startup } from "./startup.js";

type Prepare = NonNullable<Service["prepare"]>;

/** A server that was given much data may take long to write it out. */
const STOP_LIMIT_MS = 600_000;

/**
 * Computes the "seal" of cached data: a hash of its files' stamps. Cached data is never modified, so a different seal
 * means that it is damaged.
 */
const sealOf = (data: string): string =>
  sha256(
    wholeTree(data)
      .map(({ path }) => `${path} ${stampOf(lstatSync(pathIn(data, path)))}\n`)
      .join(""),
  );

/** Runs the `prepare` command against a ready server. It has no time limit, and is killed if the start is aborted. */
async function runPrepare({ spec, session, log, signal }: Startup, server: Server): Promise<Tools> {
  const tools = toolsFor(spec, session, {
    signal,
    attach: () => Promise.reject(new Error("a service that is starting has no terminal")),
    print: (line) => log.write(Buffer.from(`${line}\n`)),
  });
  const owner = { ...session.owner, spared: server.ownerTag === undefined ? [] : [server.ownerTag] };
  const stopCommand = (): Promise<unknown> => stopProcesses(owner, { signal: "SIGKILL", isOverdue: () => true });
  signal.addEventListener("abort", stopCommand);
  try {
    await tools.bash((spec.service.prepare as Prepare).command, "its prepare command");
    return tools;
  } finally {
    signal.removeEventListener("abort", stopCommand);
  }
}

/**
 * Runs `prepare` against a temporary server with its data in `dir`, and returns the data's path. That server uses the
 * slot's ports, so that the command reaches it at the service's normal addresses.
 */
async function makeData(startup: Startup, dir: string): Promise<string> {
  const { service, surface } = startup.spec;
  const instance = {
    ...startup.spec.instance,
    dir: makePrivateFolder(dir),
    dataDir: join(dir, "data"),
    throwaway: false,
  };
  // The project's own `ready` probe may look for what the command is about to make.
  const probes = service.probes.ready.length > 0 ? { ...surface.probes, ready: surface.probes.health } : surface.probes;
  const spec = {
    ...startup.spec,
    instance,
    surface: { ...surface, probes },
    env: { ...startup.spec.env, SERVICE_DATA_DIR: instance.dataDir },
  };
  let launched: Server | undefined;
  try {
    const server = await startUntilReady({
      ...startup,
      spec,
      terminal: undefined,
      onLaunched: (one) => (launched = one),
    });
    const { connect } = await runPrepare({ ...startup, spec }, server);
    await presetNamed(service.preset)?.beforeCopy?.(instance, connect);
    const isLate = after(STOP_LIMIT_MS);
    await server.stop(() => startup.signal.aborted || isLate(), true);
    startup.signal.throwIfAborted();
    if ((await server.exited) === 128 + 9)
      throw failure(`service "${spec.name}" was killed while it saved its prepared data`);
  } catch (error) {
    await launched?.stop(() => true);
    removeTree(dir);
    throw error;
  }
  writeCopyNote(instance.dataDir, dir, service.preset);
  return instance.dataDir;
}

/** Copies cached data to `to`. Returns false if there is none, or if it is damaged or was evicted meanwhile. */
async function copyFromCache(cached: string, to: string): Promise<boolean> {
  const seal = readIfPresent(join(cached, "seal"));
  if (seal === undefined) return false;
  try {
    await copyData(join(cached, "data"), to, false);
    if (sealOf(join(cached, "data")) !== seal) throw new Error("damaged");
    markAsUsed(cached);
    return true;
  } catch {
    removeTree(to);
    return false;
  }
}

async function storeInCache({ context, maxCacheBytes }: ServiceSpec, data: string, cached: string): Promise<void> {
  removeTree(cached);
  await copyData(data, join(makePrivateFolder(cached), "data"), true);
  // Write the seal last, because data without it is never used.
  writeFileSync(join(cached, "seal"), sealOf(join(cached, "data")), { mode: 0o600 });
  trimStore(context, maxCacheBytes);
}

/**
 * Fills a new service's data folder with the result of its `prepare` command, from the cache if possible. If several
 * slots need the same data at once, one runs the command and the others wait for it.
 */
async function providePreparedData(startup: Startup, warn: (message: string) => void): Promise<void> {
  const { spec, signal } = startup;
  const { dir, dataDir, throwaway } = spec.instance;
  const { key, inputs, watch } = await keyOfPrepared(spec, signal);
  if (inputs.unmatched.length > 0)
    warn(
      `service "${spec.name}": the input ${inputs.unmatched.join(", ")} of its prepare matches no file. Correct it, or remove it.`,
    );
  const cached = join(preparedDataOf(spec.context), key);
  const work = join(dir, "preparing");
  const lock = `${cached}.lock`;
  let data = join(makePrivateFolder(work), "copy");
  if (!(await copyFromCache(cached, data))) {
    await until(() => (signal.throwIfAborted(), tryLock(lock)));
    try {
      if (!(await copyFromCache(cached, data))) {
        const whyNotToKeep = await watch();
        data = await makeData(startup, work);
        const warnNotCached = (why: string): void =>
          warn(`service "${spec.name}": its prepared data was not kept, because ${why}`);
        const obstacle = await whyNotToKeep().catch(messageOf);
        if (obstacle !== undefined) warnNotCached(obstacle);
        else await storeInCache(spec, data, cached).catch((error: Error) => warnNotCached(error.message));
      }
    } finally {
      removeFile(lock);
    }
  }
  renameSync(data, dataDir);
  removeTree(work);
  if (!throwaway) void flushTree(dataDir, wholeTree(dataDir));
}

/**
 * Starts a service that has a `prepare` command. A container's data cannot be cached, so there the command runs
 * whenever the data is fresh.
 */
export async function startPrepared(startup: Startup, warn: (message: string) => void): Promise<Server> {
  const { kind, instance } = startup.spec;
  if (kind === "image") return startUntilReady({ ...startup, onFreshData: (server) => runPrepare(startup, server) });
  if (!existsSync(instance.dataDir)) await providePreparedData(startup, warn);
  return startUntilReady(startup);
}
