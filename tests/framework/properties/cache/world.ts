import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { CHECKOUTS, type Change, type Checkout, type RandomProject, type RandomTask } from "./random-project.js";
import { runTool } from "./tools.mjs";

export interface Run {
  /** A task's id, or `all`. */
  target: string;
  hasFreshData: boolean;
  isForced: boolean;
}

/** How each unit of a run ended, and what it printed. A unit whose need failed is absent. */
export type Outcomes = Record<string, { exitCode: number; log: string }>;

export function write(file: string, text: string) {
  fs.mkdirSync(dirname(file), { recursive: true });
  fs.writeFileSync(file, text);
}

/** Describes each file, link and folder below a folder in one line. */
export function describeFiles(folder: string, prefix = ""): string[] {
  return fs.readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const [path, name] = [join(folder, entry.name), `${prefix}${entry.name}`];
    if (entry.name === ".git") return [];
    if (entry.isSymbolicLink()) return `${name} -> ${fs.readlinkSync(path)}`;
    const mode = (fs.statSync(path).mode & 0o777).toString(8);
    if (entry.isDirectory()) return [`${name}/ ${mode}`, ...describeFiles(path, `${name}/`)];
    return `${name} ${mode} ${fs.readFileSync(path, "utf8")}`;
  });
}

/** The checkouts of a generated project, and a user who works in them. This one runs every task, without Nixfied. */
export class World {
  hits = 0;
  checkout: Checkout = "main";
  slot = 0;
  compiler = "gcc";
  readonly project: RandomProject;
  readonly folder: string;
  private readonly firstFiles: Record<string, string>;
  private readonly undoes: (() => void)[] = [];
  private readonly tables = new Map<string, string[]>();

  constructor(project: RandomProject, folder: string, declaration: object) {
    this.project = project;
    this.folder = folder;
    this.firstFiles = {
      ...Object.fromEntries(["src/a/x", "src/b/x", ...project.trackedOutputs].map((path) => [path, "one"])),
      ".gitignore": ["inner", ...project.ignored].join("\n"),
      "nixfied.config.json": JSON.stringify(declaration),
    };
    this.writeFirstFiles();
  }

  get root() {
    return join(this.folder, "checkouts", CHECKOUTS[this.checkout]);
  }

  private writeFirstFiles() {
    for (const [path, text] of Object.entries(this.firstFiles)) write(join(this.root, path), text);
  }

  protected addCheckout() {
    this.writeFirstFiles();
  }

  private get table() {
    const name = `${this.checkout} ${this.slot}`;
    if (!this.tables.has(name)) this.tables.set(name, []);
    return this.tables.get(name)!;
  }

  protected dropRows() {
    this.table.length = 0;
  }

  /** The rows of the present checkout and slot. */
  rows() {
    return [...this.table];
  }

  files() {
    return describeFiles(join(this.folder, "checkouts"));
  }

  private edit(path: string, text: string | undefined) {
    const file = join(this.root, path);
    const before = fs.statSync(file, { throwIfNoEntry: false });
    if (/^src\/[ab]\//.test(path)) {
      const earlier = before && fs.readFileSync(file, "utf8");
      this.undoes.push(() => (earlier === undefined ? fs.rmSync(file, { force: true }) : write(file, earlier)));
    }
    if (text === undefined) return fs.rmSync(file, { recursive: true, force: true });
    write(file, text);
    // The time of the last change must never be what tells of an edit.
    if (before) fs.utimesSync(file, before.atime, before.mtime);
  }

  apply(change: Change) {
    const file = "path" in change ? join(this.root, change.path) : "";
    if (change.op === "write") this.edit(change.path, change.text);
    if (change.op === "delete") this.edit(change.path, undefined);
    if (change.op === "revert") this.undoes.pop()?.();
    if (change.op === "chmod" && fs.existsSync(file)) fs.chmodSync(file, change.mode);
    if (change.op === "slot") this.slot = change.slot;
    if (change.op === "compiler") this.compiler = change.name;
    if (change.op === "drop-rows") this.dropRows();
    // A formatter would write through the link, to a file that is not among its outputs.
    if (change.op === "link" && !this.project.tasks.some(({ args }) => /format|tidy/.test(args[0]!))) {
      fs.rmSync(file, { force: true });
      fs.mkdirSync(dirname(file), { recursive: true });
      fs.symlinkSync(change.to, file);
    }
    if (change.op === "checkout") {
      this.checkout = change.name;
      if (!fs.existsSync(this.root)) this.addCheckout();
    }
  }

  protected runTask(task: RandomTask, rows: { list(): string[]; add(row: string): void }) {
    const variables = { CC: this.compiler, NIX_ENV: String(this.slot), QUEUE: task.env.QUEUE && `jobs-${this.slot}` };
    return runTool(task.args, { root: this.root, variables, rows });
  }

  private withNeeds(id: string): RandomTask[] {
    const task = this.project.tasks.find((one) => one.id === id)!;
    return [...task.needs.flatMap((need) => this.withNeeds(need)), task];
  }

  async run({ target, hasFreshData }: Run): Promise<Outcomes> {
    const table = hasFreshData ? [] : this.table;
    const outcomes: Outcomes = {};
    for (const task of target === "all" ? this.project.tasks : this.withNeeds(target)) {
      if (task.needs.every((need) => outcomes[need]?.exitCode === 0))
        outcomes[task.id] = this.runTask(task, { list: () => table, add: (row) => table.push(row) });
    }
    return outcomes;
  }
}

/** A world whose checkouts are real worktrees, and that has a cache. */
export class CachedWorld extends World {
  constructor(project: RandomProject, folder: string, declaration: object) {
    super(project, folder, declaration);
    this.git("init", "-q", "--template=");
    this.git("add", "-Af");
    this.git("-c", "user.name=a", "-c", "user.email=a@example.test", "commit", "-qm", "Start");
  }

  get state() {
    return join(this.folder, "state");
  }

  private git(...args: string[]) {
    const cwd = args[0] === "worktree" ? join(this.folder, "checkouts/main") : this.root;
    execFileSync("git", args, { cwd, env: { PATH: process.env.PATH, HOME: this.folder } });
  }

  protected override addCheckout() {
    this.git("worktree", "add", "-q", "--detach", this.root);
  }

  override apply(change: Change) {
    super.apply(change);
    if (change.op === "track" && fs.existsSync(join(this.root, change.path))) this.git("add", "-f", change.path);
    if (change.op === "damage-cache") this.damageCache(change.at);
  }

  private damageCache(at: number) {
    const paths = fs.existsSync(this.state) ? fs.readdirSync(this.state, { recursive: true, encoding: "utf8" }) : [];
    const files = paths.filter((path) => /\/cache\/(units\/.+|index|digests|ledger-.+)$/.test(path)).sort();
    if (files.length === 0) return;
    const file = join(this.state, files[at % files.length]!);
    const bytes = fs.readFileSync(file);
    bytes[at % bytes.length]! ^= 1;
    fs.writeFileSync(file, bytes);
  }
}
