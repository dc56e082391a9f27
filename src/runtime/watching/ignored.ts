import { spawnSync } from "node:child_process";
import { join, relative } from "node:path";
import ignore from "ignore";
import { readIfPresent } from "../../host/files.js";
import { isAtOrBelow, type Glob, type Globs } from "../../host/globs.js";
import { asText, gitOutput } from "../../host/tree.js";
import type { SlotContext } from "../state/paths.js";

/** Matches the short-lived files that editors and cache restores create, such as swap files. */
const TEMPORARY_FILE =
  /(^|\/)(\.#[^/]*|#[^/]*#|[^/]*(~|\.sw[a-px]|___jb_\w+___|\.crswap|\.kate-swp)|4913|\.nixfied-\d+|\.DS_Store)$/;
/** Folders that are watched only for a glob that names them. Python fills the last one whenever it loads a module. */
const BULK_FOLDERS = ["node_modules", "__pycache__"];

/** Whether a glob matches the path, or could match something below it. */
const reaches = (glob: Glob, path: string): boolean =>
  isAtOrBelow(glob.base, path) || glob.matches(path) || (isAtOrBelow(path, glob.base) && glob.mayMatchIn(path));

/** Decides which paths a watcher ignores. `.env` is watched even if git ignores it, because Nixfied reads it. */
export class IgnoredFiles {
  private readonly root: string;
  private readonly stateFolder: string;
  private readonly folders: string[];
  private readonly isInGit: boolean;

  constructor({ root, stateRoot }: Pick<SlotContext, "root" | "stateRoot">) {
    const listed = gitOutput(root, ["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"]);
    // If git ignores the project's own folder, treat the project as being outside the repository.
    this.isInGit = listed !== undefined && !listed.includes("./");
    const folders = (this.isInGit && listed?.filter((path) => path.endsWith("/"))) || [];
    this.root = root;
    this.stateFolder = relative(root, stateRoot);
    // Ask again, because git also lists a folder whose files just happen to be all ignored.
    this.folders = [...this.among(folders.map((path) => asText(path).slice(0, -1)))];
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

  /**
   * Returns the paths that git currently ignores. Outside a repository, it falls back to the project's `.gitignore`.
   */
  among(paths: string[]): Set<string> {
    const own = paths.filter((path) => path !== ".env" && path !== "" && !/^(\.\.)?\//.test(path));
    if (own.length === 0) return new Set();
    if (!this.isInGit) {
      const rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(
        readIfPresent(join(this.root, ".gitignore")) ?? "",
      );
      return new Set(own.filter((path) => rules.ignores(path)));
    }
    const input = own.map((path) => `./${path}\0`).join("");
    const { stdout } = spawnSync("git", ["check-ignore", "-z", "--stdin"], {
      cwd: this.root,
      input,
      encoding: "utf8",
      maxBuffer: 1 << 30,
    });
    return new Set(
      (stdout ?? "")
        .split("\0")
        .slice(0, -1)
        .map((path) => path.slice(2)),
    );
  }
}
