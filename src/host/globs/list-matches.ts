import { lstatSync, readdirSync, realpathSync, statSync, type Dirent } from "node:fs";
import { orMissing } from "../files.js";
import { canMatch, isAtOrBelow, type Glob, type Globs, type Progress } from "./globs.js";
import { isAnotherCheckout } from "../trees/other-checkouts.js";
import { giveWay, isTurnOver } from "../pace.js";

export interface Listing {
  /** The files, the links and the empty folders that match. */
  paths: Set<string>;
  /** The folders that were read. */
  folders: Set<string>;
  /** Each `.git` that was passed over. */
  repositories: Set<string>;
  /** True if a `node_modules` below the top was passed over. */
  hasSkippedPackages: boolean;
  /** The globs that match nothing. */
  unmatched: string[];
}

export interface ListOptions {
  followsLinks: boolean;
  /** Which `node_modules` to read: those that the glob names, which is the default; also those that it matches; or all. */
  packages?: "named" | "matched" | "all";
  /** The absolute path of a folder to leave out. */
  skips?: string;
  signal?: AbortSignal;
}

type Kind = Pick<Dirent, "isDirectory" | "isSymbolicLink" | "isFile">;

interface Folder {
  glob: Glob;
  path: string;
  /** Where it really is, with all links resolved. */
  realPath: string;
  progress: Progress;
  /** True for a glob's base or a link's target. The user has named it, so it is read even if it is another checkout. */
  isNamed: boolean;
}

const childOf = (folder: string, name: string): string => (folder === "" ? name : `${folder}/${name}`);

class Walk {
  readonly paths = new Set<string>();
  readonly folders = new Set<string>();
  readonly repositories = new Set<string>();
  readonly matched = new Set<Glob>();
  hasSkippedPackages = false;
  private readonly root: string;
  private readonly globs: Globs;
  private readonly options: ListOptions;
  private readonly waiting: Folder[] = [];
  /** Links come last, so that a folder is listed under its own path if a glob reaches it that way. */
  private readonly waitingLinks: Folder[] = [];
  private readonly seen = new Set<string>();

  constructor(root: string, globs: Globs, options: ListOptions) {
    this.root = root;
    this.globs = globs;
    this.options = options;
  }

  private full(path: string): string {
    return path.startsWith("/") ? path : `${this.root}/${path}`;
  }

  private take(glob: Glob, path: string): void {
    this.paths.add(path);
    this.matched.add(glob);
  }

  private readsPackages(glob: Glob, progress: Progress): boolean {
    const { packages } = this.options;
    return (
      packages === "all" || (packages === "matched" && progress === "matched") || glob.text.includes("node_modules")
    );
  }

  private visit(glob: Glob, path: string, kind: Kind, progress: Progress, parent?: Folder): void {
    if (!canMatch(progress) || this.globs.excludes(path)) return;
    const isLink = kind.isSymbolicLink();
    if (progress === "matched" && (isLink || kind.isFile())) this.take(glob, path);
    const target = isLink && this.options.followsLinks ? orMissing(() => statSync(this.full(path))) : kind;
    if (!target?.isDirectory()) return;
    const name = path.slice(path.lastIndexOf("/") + 1);
    if (name === "node_modules" && !this.readsPackages(glob, progress)) {
      this.hasSkippedPackages ||= path !== name;
      return;
    }
    const isNamed = isLink || parent === undefined;
    const realPath = isNamed ? realpathSync.native(this.full(path)) : `${parent.realPath}/${name}`;
    if (realPath === this.options.skips) return;
    (isLink && parent !== undefined ? this.waitingLinks : this.waiting).push({
      glob,
      path,
      realPath,
      progress,
      isNamed,
    });
  }

  /** Two visits of a folder with the same key would find the same files, whatever links led there. */
  private keyOf({ glob, path, realPath, progress }: Folder): string {
    const excluded = this.globs.negative.map((other) =>
      isAtOrBelow(other.base, path) ? path : other.progressAt(path),
    );
    const wanted = progress === "matched" ? this.readsPackages(glob, progress) : [glob.text, progress];
    return JSON.stringify([realPath, wanted, excluded]);
  }

  private read(folder: Folder): void {
    const { glob, path, realPath, progress, isNamed } = folder;
    const key = this.options.followsLinks ? this.keyOf(folder) : undefined;
    if (key !== undefined && this.seen.has(key)) {
      if (progress === "matched") this.matched.add(glob);
      // The folder's files are listed already, so only the link itself still tells that they are found here too.
      if (isNamed && lstatSync(this.full(path)).isSymbolicLink()) this.paths.add(path);
      return;
    }
    const children = orMissing(() => readdirSync(realPath, { withFileTypes: true })) ?? [];
    const hasGit = children.some(({ name }) => name === ".git");
    if (hasGit) this.repositories.add(childOf(path, ".git"));
    if (hasGit && !isNamed && isAnotherCheckout(realPath)) return;
    if (key !== undefined) this.seen.add(key);
    this.folders.add(path);
    if (children.length === 0 && progress === "matched" && path !== "") this.take(glob, path);
    for (const child of children) {
      if (child.name !== ".git")
        this.visit(glob, childOf(path, child.name), child, glob.advance(progress, child.name), folder);
    }
  }

  async run(): Promise<void> {
    for (const glob of this.globs.positive) {
      const kind = orMissing(() => lstatSync(this.full(glob.base)));
      if (kind !== undefined) this.visit(glob, glob.base, kind, glob.start);
    }
    for (let folder; (folder = this.waiting.pop() ?? this.waitingLinks.pop());) {
      if (isTurnOver()) await giveWay(this.options.signal);
      this.read(folder);
    }
  }
}

/** Lists what the globs match below a folder. It skips `.git`, and stops at another checkout. */
export async function listMatches(root: string, globs: Globs, options: ListOptions): Promise<Listing> {
  const walk = new Walk(root, globs, options);
  await walk.run();
  const unmatched = globs.positive.filter((glob) => !walk.matched.has(glob)).map(({ text }) => text);
  const { paths, folders, repositories, hasSkippedPackages } = walk;
  return { paths, folders, repositories, hasSkippedPackages, unmatched };
}
