import { spawnSync } from "node:child_process";
import { readdirSync, type Dirent } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import ignore from "ignore";
import { parse, printParseErrorCode, type ParseError } from "jsonc-parser";
import { asUserError, usageError } from "../../model/errors.js";
import { Notes } from "./notes.js";
import { isPresent, mappingOf, readUserFile, type Mapping } from "./user-files.js";
import { yamlDocuments, type YamlDocument } from "./yaml-documents.js";

const MAX_DEPTH = 4;
const MAX_FOLDERS = 3000;
/** Matches the folders that hold dependencies, build output or tools' own files. */
const SKIPPED_FOLDERS =
  /^(node_modules|vendor|deps|_build|dist|build|target|coverage|venv|\.(?!devcontainer|docker).*)$/;

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).sort((left, right) => (left.name < right.name ? -1 : 1));
  } catch {
    return [];
  }
}

/** Lists the files near the top of a project, shallow ones first. The limits keep a huge repository quick. */
function listFiles(root: string): string[] {
  const files: string[] = [];
  const folders = [""];
  for (const folder of folders) {
    for (const entry of entriesOf(join(root, folder))) {
      const path = folder + entry.name;
      if (!entry.isDirectory()) files.push(path);
      else if (!SKIPPED_FOLDERS.test(entry.name) && path.split("/").length <= MAX_DEPTH && folders.length < MAX_FOLDERS)
        folders.push(`${path}/`);
    }
  }
  return files;
}

function parseJson(file: string, text: string): unknown {
  const errors: ParseError[] = [];
  const value: unknown = parse(text, errors, { allowTrailingComma: true });
  if (errors[0] === undefined) return value;
  const line = text.slice(0, errors[0].offset).split("\n").length;
  throw usageError(`${file}:${line}: not valid JSON: ${printParseErrorCode(errors[0].error)}`);
}

function textOrNothing(root: string, path: string): string {
  try {
    return readUserFile(root, path) ?? "";
  } catch {
    return "";
  }
}

/** Whether git ignores a path. Outside a git repository, this reads the `.gitignore` beside it and those of `levels`. */
export function isIgnoredByGit(root: string, path: string, levels = ["."]): boolean {
  // A repository's configuration may name a program for fsmonitor, and none of the project's code may run.
  const args = ["-c", "core.fsmonitor=false", "check-ignore", "--quiet", "--", path];
  const { status } = spawnSync("git", args, { cwd: root, stdio: "ignore" });
  const isListedIn = (folder: string): boolean => {
    const inner = relative(resolve(root, folder), resolve(root, path));
    return (
      ignore.isPathValid(inner) &&
      ignore()
        .add(textOrNothing(root, join(folder, ".gitignore")))
        .ignores(inner)
    );
  };
  return status === 0 || (status !== 1 && [dirname(path), ...levels].some(isListedIn));
}

/** Reads a project's files, by paths relative to `root`. An unreadable file gets a warning and counts as absent. */
export class Repository {
  readonly root: string;
  readonly notes = new Notes();
  /** The project's folder and those above it, up to the top of its repository or workspace. */
  readonly levels: string[];
  readonly files: string[];
  /** The warnings about the files that could not be read. */
  readonly unread = new Set<string>();
  private readonly ignored = new Map<string, boolean>();
  private readonly peeked = new Map<string, string>();
  private readonly parsed = new Map<string, Mapping | undefined>();

  constructor(root: string) {
    this.root = root;
    this.files = listFiles(root);
    const above = [root];
    for (let folder = root; folder !== dirname(folder); folder = dirname(folder)) above.push(dirname(folder));
    const levels = above.map((folder) => relative(root, folder) || ".");
    const isWorkspace = (level: string): boolean =>
      this.has(join(level, "pnpm-workspace.yaml")) || /"workspaces"/.test(this.peek(join(level, "package.json")));
    const gitTop = levels.findIndex((level) => this.has(join(level, ".git")));
    this.levels = levels.slice(0, Math.max(0, gitTop < 0 ? levels.findIndex(isWorkspace) : gitTop) + 1);
  }

  get top(): string {
    return this.levels.at(-1) as string;
  }

  /** Joins the parts into a normalised path that is relative to the project's folder. */
  path(...parts: string[]): string {
    return relative(this.root, resolve(this.root, ...parts)) || ".";
  }

  /** Whether a path lies in the repository. */
  contains(path: string): boolean {
    return (
      !path.startsWith("~") && !/^\.\.(\/|$)/.test(relative(resolve(this.root, this.top), resolve(this.root, path)))
    );
  }

  has(path: string): boolean {
    try {
      return isPresent(this.root, path);
    } catch {
      return false;
    }
  }

  namesIn(folder: string): string[] {
    return entriesOf(resolve(this.root, folder)).map(({ name }) => name);
  }

  /** Calls `read`. If it throws, this adds a warning and returns undefined. */
  attempt<Result>(read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      const warning = `${asUserError(error).lines[0]?.replace(/\.$/, "")}. The file was not used`;
      this.unread.add(warning);
      this.notes.warn(warning);
      return undefined;
    }
  }

  read(path: string): string | undefined {
    return this.has(path) ? this.attempt(() => readUserFile(this.root, path)) : undefined;
  }

  /** Reads a file that is only searched for hints. Returns "" without a warning if it is missing or unreadable. */
  peek(path: string): string {
    if (!this.peeked.has(path)) this.peeked.set(path, textOrNothing(this.root, path));
    return this.peeked.get(path) as string;
  }

  json(path: string): Mapping | undefined {
    if (!this.parsed.has(path)) {
      const text = this.read(path);
      this.parsed.set(path, text === undefined ? text : this.attempt(() => mappingOf(parseJson(path, text))));
    }
    return this.parsed.get(path);
  }

  yaml(path: string): YamlDocument[] {
    const text = this.read(path);
    return (text !== undefined && this.attempt(() => yamlDocuments(path, text))) || [];
  }

  isIgnored(path: string): boolean {
    if (!this.ignored.has(path)) this.ignored.set(path, isIgnoredByGit(this.root, path, this.levels));
    return this.ignored.get(path) as boolean;
  }
}
