import type { Command } from "./command.js";
import type { OptionName } from "./options.js";

/** The flags that choose how a run is reported. */
export const REPORT_FLAGS: OptionName[] = ["summary", "json", "junit"];

const LOGS: Command = {
  name: "logs",
  group: "runs",
  summary: "Print a service's log, a unit's, or all of a run's",
  operands: ["<service|run>", "[<unit>]"],
  options: ["follow", "lines", "json"],
  handler: "logs",
};

export const RUNS_COMMANDS: Command[] = [
  {
    name: "runs",
    group: "runs",
    summary: "List runs, newest first, or show one",
    operands: ["[<run>]"],
    options: ["limit", "all", "html", "junit", "json"],
    handler: "runs",
  },
  LOGS,
  { ...LOGS, name: "framework::logs", group: "framework", summary: "The same as `logs`" },
  {
    name: "stop-run",
    group: "runs",
    summary: "Stop a run, and return once its processes are gone",
    operands: ["<run>"],
    options: ["timeout", "json"],
    handler: "stopOneRun",
  },
  {
    name: "stop-all-runs",
    group: "runs",
    summary: "Stop every run of this checkout",
    options: ["timeout", "json"],
    handler: "stopAllRuns",
  },
  {
    name: "completion",
    group: "looking",
    summary: "Print the completion script for bash, zsh or fish",
    operands: ["<shell>"],
    rest: "LINE",
    options: [],
    handler: "completion",
  },
];
