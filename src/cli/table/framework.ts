import type { Command } from "./command.js";

export const FRAMEWORK_COMMANDS: Command[] = [
  {
    name: "framework::install",
    group: "framework",
    summary: "Set this repository up, from its CI workflow, compose file and scripts",
    options: [
      "nix",
      "flake",
      "compose",
      "no-compose",
      "job",
      "dev-command",
      "test-command",
      "format",
      "check",
      "agents",
      "dry-run",
      "json",
    ],
    handler: "install",
  },
  {
    name: "framework::upgrade",
    group: "framework",
    summary: "Update what the framework owns here, and nothing else",
    options: ["dry-run", "json"],
    handler: "upgrade",
  },
];
