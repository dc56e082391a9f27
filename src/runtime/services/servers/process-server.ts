import { existsSync, lstatSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ownBeacon } from "../../../host/processes/beacon.js";
import { flushTree } from "../../../host/trees/copy-tree.js";
import { makePrivateFolder, removeFile, removeTree } from "../../../host/files.js";
import { signalAll, stopProcesses, type Owner } from "../../../host/processes/ownership.js";
import { PipePool } from "../../../host/processes/pipes.js";
import { isRunningHere, processInfo, type ProcessInfo } from "../../../host/processes/process-table.js";
import { startTagged, type Launch } from "../../../host/processes/spawn.js";
import { wholeTree } from "../../../host/trees/tree.js";
import { withColour } from "../../../kernel/variables/colour.js";
import { withChanges } from "../../../kernel/variables/environment.js";
import { presetNamed } from "../../../presets/index.js";
import { withMovedListeners } from "../../network/moves/variables.js";
import { watchCommand } from "../../sessions/watch.js";
import { unfinishedFileOf } from "../data/replace.js";
import type { ServiceSpec } from "../spec/spec.js";
import { lineBuffering } from "./line-buffering.js";
import { stopSignalOf, type Server, type ServerRequest } from "./server.js";
import { accountFor } from "./tools.js";

/**
 * Deletes data whose first start did not finish. Call it only from the start that created the data, because only then
 * is it certain that the folder holds nothing else.
 */
function discardUnfinished({ dir, dataDir }: ServiceSpec["instance"]): void {
  removeTree(dataDir);
  removeFile(unfinishedFileOf(dir));
}

async function commandOf({
  spec,
  session,
  tools,
}: ServerRequest): Promise<Pick<Launch, "command" | "env" | "wrapper"> & { isFirstStart: boolean }> {
  const preset = presetNamed(spec.service.preset);
  const { dataDir } = spec.instance;
  const isFirstStart = !existsSync(dataDir);
  if (preset === undefined) {
    makePrivateFolder(dataDir);
    const script = spec.service.command as string;
    const env = withMovedListeners(spec.env, script, { entry: session.entry, layout: spec.movedLayout ?? spec.layout });
    return {
      command: { script, name: spec.name, args: [] },
      ...lineBuffering({ ...spec, env: withColour(env, spec.showsColour) }),
      isFirstStart,
    };
  }
  if (isFirstStart) writeFileSync(unfinishedFileOf(spec.instance.dir), "", { mode: 0o600 });
  const { argv, env } = await preset.launch(spec.instance, tools).catch((error: unknown) => {
    if (isFirstStart) discardUnfinished(spec.instance);
    throw error;
  });
  return { command: { argv: [...accountFor(spec).wrapper, ...argv] }, env: withChanges(spec.env, env), isFirstStart };
}

/** A server's first process. */
interface Spawned {
  pid: number | undefined;
  exited: Promise<number>;
  isRunning(): boolean;
  /** Whether a process gets the stop signal. The others get SIGTERM once those are gone. */
  isFirst(info: ProcessInfo): boolean;
  /** Call once all the server's processes are gone. */
  close(): void;
}

function spawnHere({ spec, session, log }: ServerRequest, launch: Launch): Spawned {
  const pipe = new PipePool(join(session.entry.tmpDir, launch.ownerTag), 1).open((chunk) => void log(chunk));
  const { child, exited } = startTagged({
    ...launch,
    // Keep a command's input open, because watchers such as esbuild exit when their input ends.
    // The server also gets our beacon: if it outlives its keeper, another pid namespace must not open its data.
    stdio: [
      spec.service.preset === null ? "pipe" : "ignore",
      pipe.writeEnd,
      pipe.writeEnd,
      ownBeacon()?.descriptor ?? "ignore",
    ],
    networkPrefix: session.network?.networkPrefix,
  });
  pipe.closeWriteEnd();
  return {
    pid: child.pid,
    exited: exited.finally(() => pipe.drain()),
    isRunning: () => child.exitCode === null && child.signalCode === null,
    // Signal the whole group, because a script or a wrapper in front of the server may not pass the signal on.
    isFirst: (info) => info.group === child.pid,
    close() {
      pipe.drain();
      pipe.close();
    },
  };
}

/** The command that has the terminal sees such a server end, and gives the service back. So `exited` never settles. */
async function spawnInTerminal(request: ServerRequest, launch: Launch): Promise<Spawned> {
  const { spec, terminal, signal, log } = request;
  const pid = await terminal?.start(launch, signal);
  const identity = processInfo(pid ?? 0);
  log(Buffer.from("[nixfied] INFO: the service now runs in a terminal, and its output goes there\n"));
  return {
    pid,
    exited: new Promise(() => undefined),
    isRunning: () => identity !== undefined && isRunningHere(identity),
    isFirst: (info) => spec.service.preset === null || info.pid === pid,
    close: () => undefined,
  };
}

export async function startProcess(request: ServerRequest): Promise<Server> {
  const { spec, session, terminal } = request;
  const { isFirstStart, ...command } = await commandOf(request);
  const isPreset = spec.service.preset !== null;
  const ownerTag = session.nextOwnerTag();
  const cwd = isPreset ? spec.instance.dir : spec.context.root;
  const launch: Launch = {
    ...command,
    cwd,
    ownerTag,
    sessionDir: session.entry.tmpDir,
    umask: isPreset ? "077" : "022",
    wrapper: [
      ...watchCommand(spec.context, { ownerTag, actor: `service "${spec.name}"`, cwd }),
      ...(command.wrapper ?? []),
    ],
  };
  const spawned = terminal === undefined ? spawnHere(request, launch) : await spawnInTerminal(request, launch);
  const owner = (): Owner => ({
    ...session.owner,
    ownerTag,
    spared: [],
    group: spawned.isRunning() ? spawned.pid : undefined,
  });
  let isUnfinished = isFirstStart && isPreset;
  return {
    pid: spawned.pid ?? null,
    containerId: null,
    ownerTag,
    isFirstStart,
    exited: spawned.exited,
    commit() {
      isUnfinished = false;
      removeFile(unfinishedFileOf(spec.instance.dir));
      const { dataDir, throwaway } = spec.instance;
      // Data that was copied from a template has not been flushed yet. Flush it in the background.
      if (isFirstStart && isPreset && !throwaway && existsSync(dataDir)) void flushTree(dataDir, wholeTree(dataDir));
    },
    pause: async (isPaused) => signalAll(owner(), isPaused ? "SIGSTOP" : "SIGCONT"),
    async kill() {
      // Frozen first, no process of the server can notice the end of another and shut down in good order.
      signalAll(owner(), "SIGSTOP");
      signalAll(owner(), "SIGKILL");
      await stopProcesses(owner(), { signal: "SIGKILL", isOverdue: () => true });
    },
    async stop(isOverdue, keepsData) {
      terminal?.withdraw();
      await stopProcesses(owner(), { signal: stopSignalOf(spec, keepsData), isOverdue, isFirst: spawned.isFirst });
      spawned.close();
      for (const file of presetNamed(spec.service.preset)?.server.strayFiles?.(spec.instance.ports) ?? [])
        if (lstatSync(file, { throwIfNoEntry: false })?.uid === process.getuid?.()) removeFile(file);
      if (isUnfinished) discardUnfinished(spec.instance);
    },
  };
}
