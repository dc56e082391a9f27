import type { Command } from "./command.js";

export const SUITE_COMMANDS: Command[] = [
  {
    name: "open-slot",
    group: "slots",
    summary: "Hold a free slot with fresh data for a test suite, until stdin ends",
    options: ["services", "setup", "faults", "exclude-services", "ephemeral", "timeout", "warnings", "json"],
    handler: "openSlot",
  },
  {
    name: "verify",
    group: "framework",
    summary: "Run the contract's scenarios against this runtime, or another",
    options: ["runtime", "runtime-files", "tags", "scenario", "policy", "junit", "json"],
    handler: "verify",
  },
];
