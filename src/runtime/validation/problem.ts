import type { Plan } from "../../kernel/runs/plan.js";
import type { Workspace } from "../workspace/workspace.js";
import type { PortStatus } from "./port-holders.js";

/** A finding of a check. Its text says what is wrong, then how to fix it. */
export interface Problem {
  status: "warn" | "failed";
  text: string;
}

export const warning = (text: string): Problem => ({ status: "warn", text });
export const fault = (text: string): Problem => ({ status: "failed", text });

export interface Subject {
  workspace: Workspace;
  /** Set for a cell of `test-isolation`. Checks then cover only what it runs, and ignore the caller's shell. */
  plan?: Plan;
  ports(): Promise<PortStatus[]>;
}

/** One check of `validate-env`. `fine` is the detail to show when there is no problem. */
export type Check = (subject: Subject) => Promise<{ problems: Problem[]; fine: string }>;
