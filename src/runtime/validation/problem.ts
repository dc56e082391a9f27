import type { Plan } from "../../kernel/plan.js";
import type { Workspace } from "../workspace/workspace.js";
import type { PortStatus } from "./port-holders.js";

/** What is wrong, and then how to mend it. */
export interface Problem {
  status: "warn" | "failed";
  text: string;
}

export const warning = (text: string): Problem => ({ status: "warn", text });
export const fault = (text: string): Problem => ({ status: "failed", text });

export interface Subject {
  workspace: Workspace;
  /** For a cell of `test-isolation`: what it runs. The rest of the project, and the caller's shell, are not its concern. */
  plan?: Plan;
  ports(): Promise<PortStatus[]>;
}

/** `fine` is the detail when there is no problem. */
export type Check = (subject: Subject) => Promise<{ problems: Problem[]; fine: string }>;
