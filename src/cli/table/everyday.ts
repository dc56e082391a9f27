import type { Command } from "./command.js";

const EVERYDAY: Omit<Command, "group">[] = [
  {
    name: "up",
    summary: "Start the services in the background, and print their URLs once they are ready",
    operands: ["[<service>...]"],
    options: ["exclude-services", "json"],
    handler: "up",
  },
  {
    name: "down",
    summary: "Stop this checkout's services and runs; the data stays",
    options: ["all", "timeout", "json"],
    needsNoDeclaration: true,
    handler: "down",
  },
  {
    name: "ps",
    summary: "List the project's checkouts, with their services, URLs and runs",
    options: ["all", "watch", "json"],
    handler: "ps",
  },
  {
    name: "url",
    summary: "Print a service's address for a browser, by default the application's",
    operands: ["[<service>]"],
    options: ["json"],
    handler: "url",
  },
  {
    name: "focus",
    summary: "Give the plain usual ports, such as localhost:3000, to one checkout",
    operands: ["[<checkout>]"],
    options: ["clear", "json"],
    handler: "focus",
  },
  {
    name: "setup",
    summary: "Make a new checkout ready: copy its ignored files, and run the tasks of setup that are due",
    options: ["force", "exclude-services", "dry-run", "json"],
    handler: "setup",
  },
  {
    name: "fault",
    summary: "Cut off, delay, pause or crash a service, to see what the others do, and heal it",
    operands: ["<cut|delay|pause|crash|heal|prepare>", "[<service>]", "[<ms>]"],
    options: ["json"],
    handler: "fault",
  },
  {
    name: "wait",
    summary: "Wait for a run, and end with its summary and exit code, or with 124 if it is still going",
    operands: ["<run>"],
    options: ["timeout", "json"],
    handler: "wait",
  },
  {
    name: "ui",
    summary: "Serve a live page of all checkouts, their services, logs and runs, until Ctrl-C",
    options: ["json"],
    needsNoDeclaration: true,
    handler: "ui",
  },
  {
    name: "mcp",
    summary: "Serve the Model Context Protocol on stdio, for a coding agent",
    options: [],
    needsNoDeclaration: true,
    handler: "mcp",
  },
];

/** A project's own command wins over one of these, which is then reached as `framework::<name>`. */
export const EVERYDAY_COMMANDS: Command[] = EVERYDAY.map((command) => ({ ...command, group: "everyday" }));

export const EVERYDAY_ALIASES: Command[] = EVERYDAY.map((command) => ({
  ...command,
  name: `framework::${command.name}`,
  group: "framework",
  summary: `The built-in \`${command.name}\`, even if the project has its own`,
}));
