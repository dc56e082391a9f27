import { existsSync, lstatSync, realpathSync, renameSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { flushTree } from "../../../host/copy-tree.js";
import { FileStates, sha256, stampOf } from "../../../host/file-states.js";
import { makePrivateFolder, readIfPresent, removeFile, removeTree } from "../../../host/files.js";
import { tryLock } from "../../../host/lock.js";
import { after, stopProcesses } from "../../../host/ownership.js";
import { findProgram } from "../../../host/programs.js";
import { pathIn, wholeTree } from "../../../host/tree.js";
import { until } from "../../../host/wait.js";
import { referencesIn } from "../../../kernel/dotenv.js";
import { failure } from "../../../model/errors.js";
import { variableStem } from "../../../model/names.js";
import type { Service } from "../../../model/types.js";
import { presetNamed } from "../../../presets/index.js";
import type { Preset, Tools } from "../../../presets/preset.js";
import { areSame, readInputs, type Inputs } from "../../cache/inputs.js";
import { preparedDataOf, trimStore } from "../../cache/store.js";
import { copyData, writeCopyNote } from "../data/copies.js";
import type { Server } from "../servers/server.js";
import { toolsFor } from "../servers/tools.js";
import type { ServiceSpec } from "../spec/spec.js";
import { startUntilReady, type Startup } from "./startup.js";

type Prepare = NonNullable<Service["prepare"]>;

const FORMAT = 1;
/** A server that was given much data may take long to write it out. */
const STOP_LIMIT_MS = 600_000;
const OF_THE_SLOT = /^(.*_PORT|PORT|NIX_ENV|STATE_DIR|SERVICE_DATA_DIR|TMPDIR|PATH|NIXFIED_.*)$/;

const inputsOf = ({ context, service }: ServiceSpec): Inputs =>
  readInputs(context, new FileStates(context.root), [(service.prepare as Prepare).inputs]);

/** Names what prepared data depends on. The slot's own addresses and its password are no part of that. */
function keyOf({ name, service, instance, env, folders }: ServiceSpec, inputs: Inputs): string {
  const preset = presetNamed(service.preset) as Preset;
  const { command } = service.prepare as Prepare;
  const program = realpathSync(findProgram(preset.server.names, folders) as string);
  const { size, mtimeMs } = statSync(program);
  const exported = [`${variableStem(name)}_URL`, ...Object.keys(preset.exports(instance))];
  const variables = referencesIn([command, ...Object.values(service.env)].join("\n"))
    .filter((variable) => !OF_THE_SLOT.test(variable) && !exported.includes(variable))
    .map((variable) => env[variable]);
  const settings = { ...service.settings, password: undefined };
  return sha256(
    JSON.stringify([FORMAT, command, inputs.digest, settings, service.env, variables, program, size, mtimeMs]),
  );
}

/** Changes if any file of the data is touched, which nothing but damage does. */
const sealOf = (data: string): string =>
  sha256(
    wholeTree(data)
      .map(({ path }) => `${path} ${stampOf(lstatSync(pathIn(data, path)))}\n`)
      .join(""),
  );

/** Runs the `prepare` command beside a server that is ready. It has no time limit, and ends if the start is given up. */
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

/** Makes the data in a folder of its own, on the slot's ports, so that the project's usual addresses lead to it. */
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
    const server = await startUntilReady({ ...startup, spec, onLaunched: (one) => (launched = one) });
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

/** Copies kept data to `to`. Returns false if there is none, or if it was damaged or trimmed. */
async function takeKept(kept: string, to: string): Promise<boolean> {
  const seal = readIfPresent(join(kept, "seal"));
  if (seal === undefined) return false;
  try {
    await copyData(join(kept, "data"), to, false);
    if (sealOf(join(kept, "data")) !== seal) throw new Error("damaged");
    utimesSync(kept, new Date(), new Date());
    return true;
  } catch {
    removeTree(to);
    return false;
  }
}

async function keep({ context, maxCacheBytes }: ServiceSpec, data: string, kept: string): Promise<void> {
  removeTree(kept);
  await copyData(data, join(makePrivateFolder(kept), "data"), true);
  // Data without this file is never used, so it comes last.
  writeFileSync(join(kept, "seal"), sealOf(join(kept, "data")), { mode: 0o600 });
  trimStore(context, maxCacheBytes);
}

/**
 * Gives a service that has no data the result of its `prepare` command: a copy of the kept one, or else a new one. Of
 * all that ask at the same moment, one runs the command and the others wait.
 */
async function providePreparedData(startup: Startup, warn: (message: string) => void): Promise<void> {
  const { spec, signal } = startup;
  const { dir, dataDir, throwaway } = spec.instance;
  const inputs = inputsOf(spec);
  if (inputs.unmatched.length > 0)
    warn(
      `service "${spec.name}": the input ${inputs.unmatched.join(", ")} of its prepare matches no file. Correct it, or remove it.`,
    );
  const kept = join(preparedDataOf(spec.context), keyOf(spec, inputs));
  const [work, lock] = [join(dir, "preparing"), `${kept}.lock`];
  let data = join(makePrivateFolder(work), "copy");
  if (!(await takeKept(kept, data))) {
    await until(() => (signal.throwIfAborted(), tryLock(lock)));
    try {
      if (!(await takeKept(kept, data))) {
        data = await makeData(startup, work);
        const unkept = (why: string): void =>
          warn(`service "${spec.name}": its prepared data was not kept, because ${why}`);
        if (!areSame(inputs, inputsOf(spec))) unkept("an input changed while the command ran");
        else await keep(spec, data, kept).catch((error: Error) => unkept(error.message));
      }
    } finally {
      removeFile(lock);
    }
  }
  renameSync(data, dataDir);
  removeTree(work);
  if (!throwaway) void flushTree(dataDir, wholeTree(dataDir));
}

/** Starts a service that has a `prepare`. A container's data cannot be copied, so there the command runs on all fresh data. */
export async function startPrepared(startup: Startup, warn: (message: string) => void): Promise<Server> {
  const { kind, instance } = startup.spec;
  if (kind === "image") return startUntilReady({ ...startup, onFreshData: (server) => runPrepare(startup, server) });
  if (!existsSync(instance.dataDir)) await providePreparedData(startup, warn);
  return startUntilReady(startup);
}
