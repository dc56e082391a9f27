import type { RunRecord } from "../../kernel/runs/records.js";

/** Which parts of `setup` the command that follows it needs. By default it needs all. */
export interface SetupScope {
  /** The command has throwaway data, and must leave the slot's own alone. What works on that stays due. */
  sparesData?: boolean;
  /** The command starts nothing of the project's own, only a preset's server. The tasks stay due. */
  skipsTasks?: boolean;
  /**
   * The command is itself a run of this task. If that is one of `setup`, the steps end there, and `run` is called in place
   * of a run of its own if it is due. Without `run`, as for a call with arguments, it stays due.
   */
  target?: { taskId: string; run?(): Promise<RunRecord> };
}
