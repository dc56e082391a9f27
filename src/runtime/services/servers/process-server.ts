import { existsSync, lstatSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ownBeacon } from "../../../host/processes/beacon.js";
import { flushTree } from "../../../host/trees/copy-tree.js";
import { makePrivateFolder, removeFile, removeTree } from "../../../host/files.js";
import { stopProcesses } from "../../../host/processes/ownership.js";
import { PipePool } from "../../../host/processes/pipes.js";
import { startTagged, type Launch } from "../../../host/processes/spawn.js";
import { wholeTree } from "../../../host/trees/tree.js";
import { withChanges } from "../../../kernel/variables/environment.js";
import { presetNamed } from "../../../presets/index.js";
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
  tools,
}: ServerRequest): Promise<Pick<Launch, "command" | "env" | "wrapper"> & { isFirstStart: boolean }> {
  const preset = presetNamed(spec.service.preset);
  const { dataDir } = spec.instance;
  const isFirstStart = !existsSync(dataDir);
  if (preset === undefined) {
    makePrivateFolder(dataDir);
    return {
      command: { script: spec.service.command as string, name: spec.name, args: [] },
      ...lineBuffering(spec),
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

export async function startProcess(request: ServerRequest): Promise<Server> {
  const { spec, session, log } = request;
  const { isFirstStart, ...launch } = await commandOf(request);
  const isPreset = spec.service.preset !== null;
  const ownerTag = session.nextOwnerTag();
  const pipe = new PipePool(join(session.entry.tmpDir, ownerTag), 1).open((chunk) => void log(chunk));
  const cwd = isPreset ? spec.instance.dir : spec.context.root;
  const { child, exited } = startTagged({
    ...launch,
    cwd,
    ownerTag,
    // Keep a command's input open, because watchers such as esbuild exit when their input ends.
    // The server also gets our beacon: if it outlives its keeper, another pid namespace must not open its data.
    stdio: [isPreset ? "ignore" : "pipe", pipe.writeEnd, pipe.writeEnd, ownBeacon()?.descriptor ?? "ignore"],
    networkPrefix: session.network?.networkPrefix,
    umask: isPreset ? "077" : "022",
    wrapper: [
      ...watchCommand(spec.context, { ownerTag, actor: `service "${spec.name}"`, cwd }),
      ...(launch.wrapper ?? []),
    ],
  });
  pipe.closeWriteEnd();
  session.noteStarted(ownerTag, child.pid, exited);
  let isUnfinished = isFirstStart && isPreset;
  const isRunning = (): boolean => child.exitCode === null && child.signalCode === null;
  return {
    pid: child.pid ?? null,
    containerId: null,
    ownerTag,
    isFirstStart,
    exited: exited.finally(() => pipe.drain()),
    commit() {
      isUnfinished = false;
      removeFile(unfinishedFileOf(spec.instance.dir));
      const { dataDir, throwaway } = spec.instance;
      // Data that was copied from a template has not been flushed yet. Flush it in the background.
      if (isFirstStart && isPreset && !throwaway && existsSync(dataDir)) void flushTree(dataDir, wholeTree(dataDir));
    },
    async stop(isOverdue, keepsData) {
      const owner = { ...session.owner, ownerTag, spared: [], group: isRunning() ? child.pid : undefined };
      await stopProcesses(owner, {
        signal: stopSignalOf(spec, keepsData),
        isOverdue,
        // Signal the whole group, because a script or a wrapper in front of the server may not pass the signal on.
        isFirst: (info) => info.group === child.pid,
      });
      pipe.drain();
      pipe.close();
      for (const file of presetNamed(spec.service.preset)?.server.strayFiles?.(spec.instance.ports) ?? [])
        if (lstatSync(file, { throwIfNoEntry: false })?.uid === process.getuid?.()) removeFile(file);
      if (isUnfinished) discardUnfinished(spec.instance);
    },
  };
}
