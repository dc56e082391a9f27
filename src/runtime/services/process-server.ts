import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { flushTree } from "../../host/copy-tree.js";
import { makePrivateFolder, removeFile, removeTree } from "../../host/files.js";
import { stopProcesses } from "../../host/ownership.js";
import { PipePool } from "../../host/pipes.js";
import { startMarked, type Launch } from "../../host/spawn.js";
import { walkTree } from "../../host/tree.js";
import { presetNamed } from "../../presets/index.js";
import { watchCommand } from "../isolation/watch.js";
import { lineBuffering } from "./line-buffering.js";
import { stopSignalOf, type Server, type ServerContext } from "./server.js";
import type { ServiceSpec } from "./spec.js";
import { accountFor } from "./tools.js";

/** Stands beside the data from before a first start until it is ready. Data is only ever discarded on its word. */
const unfinishedMarker = ({ instance }: ServiceSpec): string => join(instance.dir, "data.unfinished");

export function removeData(spec: ServiceSpec): void {
  writeFileSync(unfinishedMarker(spec), "", { mode: 0o600 });
  removeTree(spec.instance.dataDir);
  removeFile(unfinishedMarker(spec));
}

async function commandOf({
  spec,
  tools,
}: ServerContext): Promise<Pick<Launch, "command" | "env" | "wrapper"> & { isFirstStart: boolean }> {
  const preset = presetNamed(spec.service.preset);
  const { dataDir } = spec.instance;
  if (existsSync(unfinishedMarker(spec))) removeTree(dataDir);
  const isFirstStart = !existsSync(dataDir);
  if (preset === undefined) {
    makePrivateFolder(dataDir);
    return {
      command: { script: spec.service.command as string, name: spec.name, args: [] },
      ...lineBuffering(spec),
      isFirstStart,
    };
  }
  if (isFirstStart) writeFileSync(unfinishedMarker(spec), "", { mode: 0o600 });
  const { argv, env } = await preset.launch(spec.instance, tools);
  return { command: { argv: [...accountFor(spec).wrapper, ...argv] }, env: { ...spec.env, ...env }, isFirstStart };
}

export async function startProcess(context: ServerContext): Promise<Server> {
  const { spec, session, log } = context;
  const { isFirstStart, ...launch } = await commandOf(context);
  const isPreset = spec.service.preset !== null;
  const mark = session.nextMark();
  const pool = new PipePool(join(session.entry.tmpDir, mark), 1, session.takePipes());
  const pipe = pool.open((chunk) => void log(chunk));
  pool.close();
  const cwd = isPreset ? spec.instance.dir : spec.place.root;
  const { child, exited } = startMarked({
    ...launch,
    cwd,
    mark,
    // An input that stays open, because watchers such as esbuild's take its end as the cue to exit.
    stdio: [isPreset ? "ignore" : "pipe", pipe.writeEnd, pipe.writeEnd],
    entrance: session.network?.entrance,
    umask: isPreset ? "077" : "022",
    wrapper: [...watchCommand(spec.place, { mark, actor: `service "${spec.name}"`, cwd }), ...(launch.wrapper ?? [])],
  });
  pipe.closeWriteEnd();
  const isRunning = (): boolean => child.exitCode === null && child.signalCode === null;
  return {
    pid: child.pid ?? null,
    containerId: null,
    mark,
    isFirstStart,
    exited: exited.finally(() => pipe.drain()),
    commit() {
      removeFile(unfinishedMarker(spec));
      const { dataDir, throwaway } = spec.instance;
      // A copy of a template is not on the disk yet. Nobody need wait for that.
      if (isFirstStart && isPreset && !throwaway && existsSync(dataDir))
        void flushTree(
          dataDir,
          walkTree(dataDir, () => true),
        );
    },
    async stop(isOverdue) {
      const owner = { mark, elder: session.entry.process, group: isRunning() ? child.pid : undefined };
      await stopProcesses(owner, {
        signal: stopSignalOf(spec),
        isOverdue,
        // To the whole group, because a script, or a wrapper in front of a preset's server, may not pass it on.
        isFirst: (info) => info.group === child.pid,
      });
      pipe.drain();
      pipe.close();
    },
  };
}
