/** Every flag: the shared ones, then those of each group of commands. A command lists the ones that it takes. */
export const OPTIONS = {
  help: { short: "h", summary: "Show this help" },
  project: {
    value: "path",
    summary: "The declaration, its folder, or a checkout's name or branch. Default: the nearest one",
  },
  json: { summary: "Print one JSON document on stdout" },
  "exclude-services": { value: "csv", isList: true, summary: "Leave these services out, and skip what requires them" },
  summary: { summary: "End with a table of the results" },
  "dry-run": { summary: "Say what would be done, and do nothing" },
  timeout: { value: "seconds", summary: "How long to wait" },
  warnings: { summary: "With --json, also print each warning as a line of JSON" },
  follow: { short: "f", summary: "Keep printing what is added" },

  mode: { value: "mode", summary: "Run workflow.<command>.<mode>" },
  ephemeral: { summary: "Run in a fresh copy, with fresh service data, in a slot of its own" },
  "fresh-data": { summary: "Run in the checkout, with throwaway service data, in a slot of its own" },
  detach: { summary: "Print the run's id and return. The run goes on, and `wait` gives its result" },
  force: { summary: "Run the units that the cache has a result for, or the tasks that setup has done, too" },
  audit: { summary: "Run every unit, and name the files that it reads or writes outside its globs" },
  watch: { summary: "Run again whenever an input changes, and keep the services up; with `ps`, keep it current" },
  only: { value: "unit", summary: "Run this unit of the workflow, with the units that it needs" },
  shard: { value: "K/N", summary: "Split the work into N shards, and run number K. `auto` takes both from the CI" },
  "shard-times": { value: "file", summary: "Balance the shards by the units' times in this earlier summary" },

  limit: { value: "n", summary: "How many to list. Default: 20" },
  all: { summary: "Take in all runs; with `down`, all checkouts; with `ps` or `slots prune`, all projects" },
  html: { summary: "Write the run as one self-contained page" },
  junit: { value: "file", summary: "Write the results to this file as JUnit XML" },

  service: { value: "name|all", summary: "The service to probe. Default: all" },
  source: { value: "key", summary: "The key of one of a service's sources" },
  from: { value: "checkout|url", summary: "With `clone`: a checkout's name, path or branch, or a server's URL" },
  clear: { summary: "End the focus, or what `slots allow` permits" },
  lines: { value: "n", short: "n", summary: "Print only this many lines from the end" },

  slots: {
    value: "csv",
    isList: true,
    summary: "The cells' slot numbers. Default: isolation.slots, else four free ones",
  },
  envs: { value: "csv", isList: true, summary: "The cells' environments. Default: isolation.envs, else all" },
  "max-parallel": { value: "n", summary: "Most cells at once. Default: isolation.maxParallel" },
  "keep-logs": { summary: "Keep the cells' logs after a pass too" },
  network: { value: "shared|routed|private|auto", summary: "The cells' network mode. Default: that of a run" },
  observer: { value: "auto|strace|sampling", summary: "How to watch the cells. Default: strace where it works" },

  version: { summary: "Print the version" },
  canonical: { summary: "Print the exact text that is hashed" },
  format: {
    value: "format",
    summary: "Of `graph`: text, mermaid or dot. Of the install: json or ts. Default: the first",
  },

  nix: { summary: "Set it up as a flake" },
  flake: { value: "address", summary: "With --nix: Nixfied's own flake. Default: what `nixfied` is in Nix's registry" },
  agents: { summary: "Tell coding agents how to run this project, in AGENTS.md and .mcp.json" },
  compose: { value: "file", summary: "The compose file to take services from. Default: the usual ones" },
  "no-compose": { summary: "Take no services from a compose file" },
  job: { value: "name", isList: true, summary: "The CI jobs that `ci` runs. Default: all that test or check" },
  "dev-command": { value: "command", summary: "The command that starts the application for development" },
  "test-command": { value: "command", summary: "The command that runs the tests" },
  check: { summary: "Change nothing, and exit 1 if the declaration has drifted from the repository" },

  services: { value: "csv", isList: true, summary: "With `open-slot`: the services to start, after the tasks" },
  setup: { value: "csv", isList: true, summary: "With `open-slot`: the tasks to run first, in this order" },
  faults: { value: "csv", isList: true, summary: "With `open-slot`: the services that tests will cut off or delay" },
  runtime: { value: "command", summary: "The runtime to verify. Default: this one" },
  "runtime-files": { value: "folder", summary: "That runtime's code, for the policy's rules about code" },
  tags: { value: "csv", isList: true, summary: "Only these areas; each may be a tag expression" },
  scenario: { value: "text", summary: "Only the scenarios with this text in their name" },
  policy: { summary: "Check only the runtime policy, which needs no cucumber" },
} as const satisfies Record<string, Option>;

export type OptionName = keyof typeof OPTIONS;

export const COMMON_OPTIONS: OptionName[] = ["project", "help"];

export interface Option {
  /** What the value is called in help. Without it, the option is a switch. */
  value?: string;
  short?: string;
  /** May be given more than once, each time as a list with commas. */
  isList?: boolean;
  summary: string;
}
