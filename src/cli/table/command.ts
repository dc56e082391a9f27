import type { OptionName } from "./options.js";

export interface Command {
  name: string;
  group: "project" | "running" | "runs" | "services" | "slots" | "looking" | "framework";
  summary: string;
  /** Its operands: `<required>`, `[<optional>]`, `[<any>...]`. */
  operands?: string[];
  /** What help calls the words after `--`. Without it, there may be none. */
  rest?: string;
  options: OptionName[];
  /** Its key in `cli/handlers.ts`. A name, so that handlers such as `help` can read this table. */
  handler: string;
}
