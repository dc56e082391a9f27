import type { Command } from "./command.js";
import { REPORT_FLAGS } from "./runs.js";

export const SLOT_COMMANDS: Command[] = [
  {
    name: "ports",
    group: "slots",
    summary: "List the slot's ports",
    options: ["json"],
    handler: "ports",
  },
  {
    name: "check-ports",
    group: "slots",
    summary: "Say whether each of the slot's ports is free, ours or taken",
    options: ["json"],
    handler: "checkPorts",
  },
  {
    name: "env",
    group: "slots",
    summary: 'Print the slot\'s variables, for eval "$(nixfied env)"',
    options: ["exclude-services", "json"],
    handler: "env",
  },
  {
    name: "slots",
    group: "slots",
    summary:
      "List who holds each slot, release a lease, stop services, delete the state of gone checkouts, or allow a stranger on a port",
    operands: ["[list|release|stop|prune|allow]", "[<slot, checkout or port>...]"],
    options: ["all", "dry-run", "clear", "json"],
    handler: "slots",
  },
  {
    name: "validate-env",
    group: "slots",
    summary: "Check that the slot is fit to run in, and change nothing",
    options: ["exclude-services", "json"],
    handler: "validateEnv",
  },
  {
    name: "test-isolation",
    group: "slots",
    summary: "Run the project in many slots at once, and name what they share",
    rest: "ARGS",
    options: [
      "slots",
      "envs",
      "max-parallel",
      "shard",
      "observer",
      "network",
      "keep-logs",
      "exclude-services",
      "dry-run",
      "detach",
      ...REPORT_FLAGS,
    ],
    handler: "testIsolation",
  },
  {
    name: "merge-shards",
    group: "slots",
    summary: "Merge the summaries of runs with --shard into one verdict",
    operands: ["<file or folder>..."],
    options: ["json"],
    handler: "mergeShards",
  },
];
