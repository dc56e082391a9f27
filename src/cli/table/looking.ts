import type { Command } from "./command.js";

export const LOOKING_COMMANDS: Command[] = [
  {
    name: "help",
    group: "looking",
    summary: "List the commands, or explain one",
    operands: ["[<command>]"],
    options: ["json", "version"],
    handler: "help",
  },
  {
    name: "docs",
    group: "looking",
    summary: "Print this project's commands, services and ports, and the option reference",
    operands: ["[<topic>]"],
    options: ["json"],
    handler: "docs",
  },
  {
    name: "features",
    group: "looking",
    summary: "List what the runtime guarantees, with the scenarios that prove it",
    operands: ["[<area>]"],
    options: ["json"],
    handler: "features",
  },
  {
    name: "introspect",
    group: "looking",
    summary: "Show model, tasks, workflows, services, any id, graph <workflow>, why <workflow> <unit> or artifacts",
    operands: ["<query>", "[<argument>...]"],
    options: ["format", "exclude-services", "json"],
    handler: "introspect",
  },
  {
    name: "stateHash",
    group: "looking",
    summary: "Print the model's hash",
    options: ["canonical", "json"],
    handler: "stateHash",
  },
  {
    name: "schema",
    group: "looking",
    summary: "Print the declaration's JSON Schema",
    options: ["json"],
    handler: "schema",
  },
];
