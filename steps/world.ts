import { mkdirSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { World } from "@cucumber/cucumber";
import type { SlotOptions } from "../src/harness/open-slot.js";
import type { Row } from "../src/harness/query.js";
import type { TestSlot } from "../src/harness/test-slot.js";
import { variableStem } from "../src/model/names.js";
import { Command, shellQuote, type Variables } from "./support/command.js";
import { Declaration } from "./support/declaration.js";
import { ensure } from "./support/ensure.js";
import type { HttpResponse } from "./support/http-client.js";
import { cellValue, isObject, valueAt, type JsonObject } from "./support/json.js";
import { PortBlock } from "./support/ports.js";
import { processesOf, type LiveProcess } from "./support/processes.js";
import { makeScenarioFolder } from "./support/scenario-folder.js";
import { registryEvents, registryFiles } from "./support/state.js";
import { Toolbox } from "./support/toolbox.js";
import { undoOfWriting } from "./support/undo.js";

/**
 * The world parameters. With `project`, scenarios run against that project in their worker's slot. Without it, each
 * scenario makes its own project.
 */
export interface NixfiedParameters extends Omit<SlotOptions, "runtime"> {
  /** The command under test, as a shell would take it, with absolute paths. Default: this package's own. */
  runtime?: string;
  /** The folder with that runtime's code, for the runtime policy. */
  runtimeFiles?: string;
}

export type { HttpResponse };

/** The caller's variables that scenarios do not get, because they would change the results or slow Node's start. */
const WITHHELD =
  /^(NIXFIED_.*|NIX_ENV|PROJECT_ENV|CI|CI_.*|GITHUB_.*|CUCUMBER_.*|GIT_.*|PG[A-Z]+|DATABASE_URL|REDIS.*|NODE_EXTRA_CA_CERTS|NODE_CHANNEL_.*|FORCE_COLOR|BASH_ENV)$/;
const GIT_SETTINGS = {
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_AUTHOR_NAME: "spec",
  GIT_AUTHOR_EMAIL: "spec@example.invalid",
  GIT_COMMITTER_NAME: "spec",
  GIT_COMMITTER_EMAIL: "spec@example.invalid",
};
const LEADING_ASSIGNMENTS = /^(?:[A-Za-z_]\w*=(?:'[^']*'|"[^"]*"|[^\s'"])*\s+)*/;
const UP = /(^|\bnixfied )(framework::)?up\b/;
const SERVICE_START = /\bsvc(?:::| )([\w-]+)(?:::| )(?:re)?start\b/g;

/** One scenario: its folders, variables and ports, and the commands that it has started. */
export class NixfiedWorld extends World<NixfiedParameters> {
  /** Holds all of the scenario's files. */
  readonly root: string = makeScenarioFolder();
  readonly runtime: string =
    this.parameters.runtime ??
    [process.execPath, fileURLToPath(new URL("nixfied.cjs", import.meta.url))].map(shellQuote).join(" ");
  readonly tools: Toolbox = new Toolbox(join(this.root, "tools"), this.runtime);
  readonly scratch: string = join(this.root, "tmp");
  readonly env: Variables =
    this.parameters.project !== undefined
      ? { ...process.env, NIXFIED_SCENARIO: this.root }
      : {
          ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !WITHHELD.test(name))),
          ...GIT_SETTINGS,
          PATH: [this.tools.bin, process.env.PATH].join(delimiter),
          NIXFIED_STATE_DIR: join(this.root, "state"),
        };
  project: string = join(this.root, "project");
  cwd: string = this.project;
  /** Values for `{{name}}`. */
  readonly remembered: Map<string, string> = new Map();
  readonly commands: Command[] = [];
  /** Background commands by name. The one started last is also under "". */
  readonly background: Map<string, Command> = new Map();
  /** Servers that the scenario runs itself, and the runtime knows nothing of. */
  readonly strangers: Command[] = [];
  /** Functions that undo the scenario's set-up. They run last first, before the check for processes left behind. */
  readonly cleanUps: (() => unknown)[] = [];
  /** The command whose exit code and output the `Then` steps look at. */
  current: Command | undefined;
  /** The headers that `I send a … request` sends. `response` holds the answer that it got. */
  readonly requestHeaders: Headers = new Headers();
  response: HttpResponse | undefined;
  /** What the last `I query …` returned. */
  rows: Row[] | undefined;
  /** The worker's slot, in a suite that names its `project`. */
  slot: TestSlot | undefined;
  /** Set when the suite is interrupted, so that a step under way starts nothing more. */
  isInterrupted = false;
  private readonly ownDeclaration = new Declaration();
  private block: PortBlock | undefined;
  private earlierEvents = 0;

  /** Prepares the scenario in the given slot. Without one, the scenario gets an empty project and a block of ports. */
  async open(slot?: TestSlot): Promise<void> {
    for (const folder of [this.project, this.scratch]) mkdirSync(folder);
    if (slot === undefined) {
      this.block = await PortBlock.reserve();
      return;
    }
    this.slot = slot;
    this.project = this.cwd = slot.root;
    Object.assign(this.env, slot.variables);
    this.earlierEvents = registryEvents(slot.registry).length;
  }

  releasePorts(): void {
    this.block?.release();
  }

  /** Throws if the suite runs against a user's project, which steps must not rewrite, move or commit. */
  assertProjectIsOwn(): void {
    ensure(
      this.parameters.project === undefined,
      'this step makes or changes a project, so it is not for a suite that names its "project"',
    );
  }

  get declaration(): Declaration {
    this.assertProjectIsOwn();
    return this.ownDeclaration;
  }

  get ports(): PortBlock {
    this.assertProjectIsOwn();
    ensure(this.block, "the scenario is not open yet");
    return this.block;
  }

  get last(): Command {
    ensure(this.current, "no command has run yet");
    return this.current;
  }

  /** Fills in `{{placeholders}}`; `features/README.md` lists them. */
  expand(text: string): string {
    return text.replace(/\{\{([a-z][\w -]*)\}\}/g, (whole, name: string) => {
      const value = this.remembered.get(name) ?? this.placeholder(name.split(" "));
      ensure(value !== undefined, `${whole} has no value`);
      return String(value);
    });
  }

  private placeholder([kind = "", key = "", env, slot]: string[]): string | number | undefined {
    if (kind === "env") return this.env[key];
    if (this.slot !== undefined && env === undefined) {
      if (kind === "port") return this.slot.port(key);
      if (kind === "url") return this.slot.url(key);
      if (kind === "registry") return join(this.slot.registry, "events.ndjson");
    }
    if (kind === "base") return this.ports.base(key);
    if (kind === "port") return this.declaration.port(this.ports, key, env, Number(slot ?? 0));
    if (kind === "pid") return this.tools.markedPid(key);
    if (kind === "registry") return registryFiles(this.root)[0];
    return { project: this.project, state: this.env.NIXFIED_STATE_DIR, tmp: this.scratch }[kind];
  }

  /** Resolves a path from a step against the project, filling in placeholders. */
  path(name: string): string {
    return resolve(this.project, this.expand(name));
  }

  writeFile(name: string, content: string | Buffer): void {
    const path = this.path(name);
    if (this.slot !== undefined) this.cleanUps.push(undoOfWriting(path));
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
  }

  writeDeclaration(): void {
    if (this.ownDeclaration.changed) this.writeFile("nixfied.config.json", this.declaration.render(this.ports));
    this.ownDeclaration.changed = false;
  }

  private launch(label: string, script: string, env: Variables, onTerminal: boolean): Command {
    ensure(!this.isInterrupted, "the suite was interrupted");
    ensure(this.slot?.isOpen !== false, "the worker's slot was closed from outside");
    this.writeDeclaration();
    const bash: [string, ...string[]] = ["bash", "--norc", "-c", script];
    const words = bash.map(shellQuote).join(" ");
    // Apple's `script` refuses a socket as its input, which is what Node gives it, so `cat` makes a pipe of that.
    const wrapped: [string, ...string[]] =
      process.platform === "darwin"
        ? ["bash", "--norc", "-c", `exec script -q /dev/null ${words} < <(exec cat 2>/dev/null)`]
        : ["script", "-qefc", `exec ${words}`, "/dev/null"];
    const command = onTerminal
      ? new Command(label, wrapped, { cwd: this.cwd, env: { ...env, SHELL: "/bin/sh", TERM: "xterm" } })
      : new Command(label, bash, { cwd: this.cwd, env });
    this.commands.push(command);
    return command;
  }

  /** Arranges to stop, in the same slot, the services that a command starts. They would otherwise stay up. */
  private stopServicesLater(text: string, assignments: string): void {
    if (this.slot !== undefined) return; // The services stop when the slot is closed.
    const options = { cwd: this.cwd, env: { ...this.env } };
    const stops = [...text.matchAll(SERVICE_START)].map(([, name]) => `svc ${name} stop`);
    for (const words of UP.test(text) ? [...stops, "framework::down --all"] : stops) {
      const script = `${assignments}exec ${this.runtime} ${words}`;
      this.cleanUps.push(async () => {
        if (this.processes().length > 0) await new Command(script, ["bash", "--norc", "-c", script], options).finish();
      });
    }
  }

  /** Starts the runtime with these shell words, which may begin with `NAME=value`. */
  start(words: string, onTerminal = false): Command {
    const line = this.expand(words);
    const assignments = LEADING_ASSIGNMENTS.exec(line)?.[0] ?? "";
    const args = line.slice(assignments.length);
    this.stopServicesLater(args, assignments);
    const script = `${assignments}exec ${this.runtime} ${args}`;
    return this.launch(`${assignments}nixfied ${args}`, script, this.env, onTerminal);
  }

  /** Starts a bash script, in which `nixfied` is the runtime. */
  startShell(script: string, onTerminal = false): Command {
    const text = this.expand(script);
    this.stopServicesLater(text, "");
    // Define `nixfied` as a function here: a service would inherit the scenario's folder on PATH, and count as left
    // behind.
    if (this.slot !== undefined)
      return this.launch(text, `set -euo pipefail; nixfied() { ${this.runtime} "$@"; }\n${text}`, this.env, onTerminal);
    const env = { ...this.env, PATH: [this.tools.shellBin, this.env.PATH].join(delimiter) };
    return this.launch(text, `set -euo pipefail\n${text}`, env, onTerminal);
  }

  /** Runs the runtime to its end, and makes that the current command. */
  async run(words: string, input?: string): Promise<Command> {
    this.current = this.start(words);
    return this.current.finish(input);
  }

  /** Runs a script that must succeed. The current command stays as it is. */
  async shell(script: string): Promise<Command> {
    const command = await this.startShell(script).finish();
    ensure(command.exitCode === 0, command.describe());
    return command;
  }

  /** Parses a command's stdout, which must be one JSON document. */
  json(command = this.last): unknown {
    const document = cellValue(command.text("stdout"));
    ensure(typeof document === "object", `stdout is not one JSON document\n${command.describe()}`);
    return document;
  }

  /** Returns the summary that the current command printed, or else that of the newest run. */
  async summary(): Promise<JsonObject> {
    const isSummary = (value: JsonObject): boolean => "runId" in value && "units" in value;
    const printed = cellValue(this.current?.text("stdout") ?? "");
    if (isObject(printed) && isSummary(printed)) return printed;
    const newest = valueAt(this.json(await this.start("runs --json --limit 1").finish()), "[0]");
    const isOurs = isObject(newest) && (!this.slot || this.events().some(({ runId }) => runId === newest.runId));
    ensure(isOurs, "no run is recorded");
    return isSummary(newest)
      ? newest
      : (this.json(await this.start(`runs ${newest.runId} --json`).finish()) as JsonObject);
  }

  /** The variables that the project's slot gives a command. */
  async slotVariables(): Promise<Variables> {
    return this.slot?.variables ?? (this.json(await this.start("env --json").finish()) as Variables);
  }

  /** Returns the URL that the service exports, or else an HTTP URL of its port. */
  async url(service: string): Promise<string> {
    if (this.slot !== undefined) return this.slot.url(service);
    const exported = (await this.slotVariables())[`${variableStem(service)}_URL`];
    return exported ?? this.expand(`http://127.0.0.1:{{port ${service}}}`);
  }

  /** Lists the events that have been recorded since the scenario began. */
  events(): JsonObject[] {
    return registryEvents(this.slot?.registry ?? this.root).slice(this.earlierEvents);
  }

  /** Lists the scenario's live processes, except its strangers. */
  processes(): LiveProcess[] {
    return processesOf(this.root).filter(({ pid }) => !this.strangers.some((stranger) => stranger.pid === pid));
  }
}
