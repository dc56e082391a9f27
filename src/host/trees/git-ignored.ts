import { execFile } from "node:child_process";
import { existsSync, lstatSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { errorCode, orMissing, readIfPresent } from "../files.js";

/** Runs a git command that prints fields ending in NUL. Undefined outside a repository or without git. */
function askGit(folder: string, args: string[], input = ""): Promise<string[] | undefined> {
  // A hook's GIT_DIR or GIT_INDEX_FILE would describe another work tree than the folder's.
  const env = { ...process.env, GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined, LC_ALL: "C" };
  return new Promise((resolve, reject) => {
    const child = execFile("git", args, { cwd: folder, env, maxBuffer: 1 << 30 }, (error, stdout, stderr) => {
      // `check-ignore` exits with 1 if it ignores none of the paths.
      if (error === null || error.code === 1) resolve(stdout.split("\0").slice(0, -1));
      else if (errorCode(error) === "ENOENT" || /not a git repository/i.test(stderr)) resolve(undefined);
      else reject(new Error(`git could not say which files it ignores: ${stderr.trim() || error.message}`));
    });
    child.stdin?.on("error", () => undefined).end(input);
  });
}

const isLink = (path: string): boolean => orMissing(() => lstatSync(path))?.isSymbolicLink() ?? false;

/**
 * Git refuses to speak of a path that lies in a submodule or behind a link. This groups such paths by that folder, and
 * makes them relative to it.
 */
function splitAtBorders(root: string, paths: string[]): { own: string[]; behind: Map<string, string[]> } {
  const borders = new Map<string, string | undefined>([[".", undefined]]);
  const borderAt = (folder: string): string | undefined => {
    if (borders.has(folder)) return borders.get(folder);
    const isBorder = isLink(join(root, folder)) || existsSync(join(root, folder, ".git"));
    const border = borderAt(dirname(folder)) ?? (isBorder ? folder : undefined);
    borders.set(folder, border);
    return border;
  };
  const own: string[] = [];
  const behind = new Map<string, string[]>();
  for (const path of paths) {
    const border = borderAt(dirname(path));
    if (border === undefined) own.push(path);
    else if (behind.has(border)) behind.get(border)?.push(relative(border, path));
    else behind.set(border, [relative(border, path)]);
  }
  return { own, behind };
}

/** Tells which of a project's files git ignores. Outside a repository, it goes by the project's `.gitignore`. */
export class GitIgnored {
  private readonly root: string;
  private isInGit = true;

  constructor(root: string) {
    this.root = root;
  }

  private async ask(args: string[], input?: string): Promise<string[] | undefined> {
    const answer = this.isInGit ? await askGit(this.root, args, input) : undefined;
    this.isInGit = answer !== undefined;
    return answer;
  }

  private ownRules(): string | undefined {
    return readIfPresent(join(this.root, ".gitignore"));
  }

  /** Lists the ignored files, and the folders that hold nothing else. A folder ends in a slash. */
  private async list(): Promise<string[] | undefined> {
    const listed = await this.ask(["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"]);
    // If git ignores the project's own folder, the project is no part of that repository.
    if (listed?.includes("./")) this.isInGit = false;
    return this.isInGit ? listed : undefined;
  }

  /** Lists the files and folders that hold every ignored file. They may hold others too. `.` is the whole project. */
  async places(): Promise<string[]> {
    const listed = await this.list();
    return listed?.map((path) => path.replace(/\/$/, "")) ?? (this.ownRules() === undefined ? [] : ["."]);
  }

  /** Lists the folders that hold only ignored files. Outside a repository it lists none. */
  async folders(): Promise<string[]> {
    return ((await this.list()) ?? []).flatMap((path) => (path.endsWith("/") ? path.slice(0, -1) : []));
  }

  private async amongOwn(paths: string[]): Promise<Set<string>> {
    if (paths.length === 0) return new Set();
    const ignored = await this.ask(["check-ignore", "-z", "--stdin"], paths.map((path) => `./${path}\0`).join(""));
    if (ignored !== undefined) return new Set(ignored.map((path) => path.slice(2)));
    const { default: ignore } = await import("ignore");
    const rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(this.ownRules() ?? "");
    return new Set(paths.filter((path) => rules.ignores(path)));
  }

  /** Returns the ignored ones among these paths, which need not exist. A file that git tracks is not ignored. */
  async among(paths: string[]): Promise<Set<string>> {
    const inProject = paths.filter((path) => path !== "" && !/^(\.\.)?\//.test(path));
    const { own, behind } = splitAtBorders(this.root, inProject);
    const found = await this.amongOwn([...own, ...behind.keys()]);
    const ignored = new Set(own.filter((path) => found.has(path)));
    for (const [border, inner] of behind) {
      const folder = join(this.root, border);
      const names = found.has(border) ? inner : isLink(folder) ? [] : await new GitIgnored(folder).among(inner);
      for (const name of names) ignored.add(`${border}/${name}`);
    }
    return ignored;
  }
}
