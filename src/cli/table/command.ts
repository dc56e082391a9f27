import type { OptionName } from "./options.js";

export interface Command {
  name: string;
  group: "everyday" | "project" | "running" | "runs" | "services" | "slots" | "looking" | "framework";
  summary: string;
  /** Its operands: `<required>`, `[<optional>]`, `[<any>...]`. */
  operands?: string[];
  /** What help calls the words after `--`. If this is absent, the command takes none. */
  rest?: string;
  options: OptionName[];
  /** It starts even where the nearest declaration has a fault. */
  needsNoDeclaration?: boolean;
  /**
   * The handler's key in `cli/handlers.ts`. It is not imported, so that handlers such as `help` can import this table.
   */
  handler: string;
}

/** Whether a task or workflow of the project takes this command's name over. */
export const yieldsToProject = ({ group }: Command): boolean => group === "project" || group === "everyday";
