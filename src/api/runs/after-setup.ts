import type { RunRecord } from "../../kernel/runs/records.js";
import type { ProjectLoader } from "../project/loader.js";
import { mayNeedSetup, setUpIfDue } from "../setup/if-due.js";
import type { SetupScope } from "../setup/scope.js";
import type { PreparedRun } from "./prepared-run.js";

export interface RunAfterSetup extends Pick<SetupScope, "sparesData">, Pick<PreparedRun, "target"> {
  /** The task that the run is of. `isPlain` if it runs just as `setup` would run it, so that this run can count. */
  task?: { id: string; isPlain: boolean };
  /** `isForSetup` is true if the run takes the place of that of `setup`, and so must not come from the cache. */
  prepare(isForSetup: boolean): Promise<PreparedRun>;
}

/** Puts `setup` before a run. The run is prepared only afterwards, so that it finds the copied `.env` and the programs. */
export async function afterSetup(
  loader: ProjectLoader,
  { target, sparesData, task, prepare }: RunAfterSetup,
): Promise<PreparedRun> {
  if (!(await mayNeedSetup(loader))) return prepare(false);
  return {
    target,
    async plan() {
      const { announceSetup } = await import("../setup/set-up.js");
      if (loader.caller.isDry) await announceSetup(loader, { sparesData, target: task && { taskId: task.id } });
      return (await prepare(false)).plan();
    },
    async start(controls) {
      let record: RunRecord | undefined;
      const run = async (): Promise<RunRecord> => (record = await (await prepare(true)).start(controls));
      const own = task && { taskId: task.id, run: task.isPlain ? run : undefined };
      await setUpIfDue(loader, controls, { sparesData, target: own });
      return record ?? (await prepare(false)).start(controls);
    },
  };
}
