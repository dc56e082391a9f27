import type { Command } from "./command.js";
import { EVERYDAY_ALIASES, EVERYDAY_COMMANDS } from "./everyday.js";
import { FRAMEWORK_COMMANDS } from "./framework.js";
import { LOOKING_COMMANDS } from "./looking.js";
import { RUNNING_COMMANDS } from "./running.js";
import { RUNS_COMMANDS } from "./runs.js";
import { SERVICE_COMMANDS } from "./services.js";
import { SLOT_COMMANDS } from "./slots.js";
import { SUITE_COMMANDS } from "./suites.js";

/** The one list of commands. Help, docs, completion and the flake's apps all come from it. */
export const COMMANDS: Command[] = [
  ...EVERYDAY_COMMANDS,
  ...RUNNING_COMMANDS,
  ...RUNS_COMMANDS,
  ...SERVICE_COMMANDS,
  ...SLOT_COMMANDS,
  ...LOOKING_COMMANDS,
  ...FRAMEWORK_COMMANDS,
  ...EVERYDAY_ALIASES,
  ...SUITE_COMMANDS,
];
