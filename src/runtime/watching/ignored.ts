import { relative } from "node:path";
import { GitIgnored } from "../../host/trees/git-ignored.js";
import { canMatch, isAtOrBelow, type Glob, type Globs } from "../../host/globs/globs.js";
import type { SlotContext } from "../state/paths.js";

/** Matches the short-lived files that editors and cache restores create, such as swap files. */
const TEMPORARY_FILE =
  /(^|\/)(\.#[^/]*|#[^/]*#|[^/]*(~|\.sw[a-px]|___jb_\w+___|\.crswap|\.kate-swp)|4913|\.nixfied-\d+|\.DS_Store)$/;
/** Folders that are watched only for a glob that names them. Python fills the last one whenever it loads a module. */
const BULK_FOLDERS = ["node_modules", "__pycache__"];

/** Whether a glob matches the path, or could match something below it. */
const reaches = (glob: Glob, path: string): boolean => isAtOrBelow(glob.base, path) || canMatch(glob.progressAt(path));

/** Decides which paths a watcher ignores. `.env` is watched even if git ignores it, because Nixfied reads it. */
export class IgnoredFiles {
  private readonly git: GitIgnored;
  private readonly stateFolder: string;
  private folders: string[] = [];

  constructor({ root, stateRoot }: Pick<SlotContext, "root" | "stateRoot">) {
    this.git = new GitIgnored(root);
    this.stateFolder = relative(root, stateRoot);
  }

  /** Call once, before `isSkipped`. If git cannot answer, everything is watched. */
  async findFolders(): Promise<void> {
    // Ask again, because git also lists a folder whose files just happen to be all ignored.
    this.folders = [...(await this.among(await this.git.folders().catch(() => [])))];
  }

  /**
   * Whether a path is not watched at all. What the `declared` globs reach is watched even in an ignored folder. This does
   * not call git, so it is cheap enough for every path.
   */
  isSkipped(path: string, declared: Globs[]): boolean {
    const names = path.split("/");
    if (names.includes(".git") || isAtOrBelow(path, this.stateFolder)) return true;
    const isReachedBy = (isFit: (glob: Glob) => boolean): boolean =>
      declared.some(
        (globs) => !globs.excludes(path) && globs.positive.some((glob) => isFit(glob) && reaches(glob, path)),
      );
    if (TEMPORARY_FILE.test(path)) return !isReachedBy(({ base }) => isAtOrBelow(base, path));
    const bulk = BULK_FOLDERS.find((name) => names.includes(name));
    if (bulk !== undefined) return !isReachedBy(({ text }) => text.includes(bulk));
    return this.folders.some((folder) => isAtOrBelow(path, folder)) && !isReachedBy(() => true);
  }

  /** Returns the paths that git currently ignores. */
  among(paths: string[]): Promise<Set<string>> {
    return this.git.among(paths.filter((path) => path !== ".env")).catch(() => new Set());
  }
}
