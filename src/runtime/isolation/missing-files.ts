import { existsSync, readlinkSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { isInside, namesIn, realPathOf } from "../../host/files.js";
import { asText } from "../../host/trees/tree.js";
import { groupBy } from "../../kernel/isolation/findings.js";
import { missingFileAdvice, type MissingFile } from "../../kernel/isolation/missing-files.js";
import { entriesToCopy } from "../ephemeral/copy.js";
import { inOriginal, originalOf, repositoryAround } from "../state/copy-layout.js";
import type { SlotContext } from "../state/paths.js";
import type { Workspace } from "../workspace/workspace.js";

/** Matches files whose absence from a copy is harmless, because tools regenerate them or never need them. */
const DISPENSABLE =
  /(^|\/)(\.git|\.DS_Store|\.direnv|\.idea|\.vscode|coverage|\.nyc_output|[^/]*cache[^/]*|[^/]*\.(log|pyc|tsbuildinfo))$/i;
const LACKS_GIT = /not a git repository|(^|[\s;&|(`])git\s+[a-z-]/im;
const LACKS_PACKAGES = /cannot find (module|package)|MODULE_NOT_FOUND|not found/i;
const PATH_WORD = /[\w.@~+/-]+/g;

/** Whether a path is inside a cell's copy, or could have been reached from it through `..`. */
export const isNearCopy = ({ stateRoot, slotDir }: SlotContext, path: string): boolean =>
  isInside(path, stateRoot) && !isInside(path, slotDir);

/** The clues to which files a failed unit looked for. */
export interface Evidence {
  /** Its command and the end of its output. */
  text: string;
  cwd: string;
  /** The paths that the trace shows it looked for and did not find. */
  missed: string[];
}

/** Finds the files that a failed unit looked for, and that exist in the checkout but not in the cell's copy. */
export class MissingFileFinder {
  private readonly workspace: Workspace;
  private readonly original: string;
  private readonly repository: string | undefined;
  private readonly copied: Set<string>;
  /** The links of the copy, each with the path that it leads to in the original. */
  private readonly links: [string, string][];

  /** `workspace` is that of any one cell. */
  constructor(workspace: Workspace) {
    const { context, assets } = workspace;
    this.workspace = workspace;
    this.original = originalOf(context.checkout, assets.model.ephemeral);
    this.repository = repositoryAround(context.checkout);
    const entries = entriesToCopy(workspace).map(({ path, kind }) => ({
      path: join(this.original, asText(path)),
      kind,
    }));
    this.copied = new Set([this.original, ...entries.map(({ path }) => path)]);
    this.links = entries.flatMap(({ path, kind }) =>
      kind === "link" ? [[path, realPathOf(path)] as [string, string]] : [],
    );
  }

  /** Returns sentences that tell the user which files were missing, and how to include them in the copy. */
  advise(context: SlotContext, { text, cwd, missed }: Evidence): string[] {
    const { git, includeIgnored } = this.workspace.assets.model.ephemeral;
    const mentioned = [...new Set(text.match(PATH_WORD))].map((word) => resolve(cwd, word.replace(/(?<=\w)\.+$/, "")));
    const packages = LACKS_PACKAGES.test(text) ? [join(cwd, "node_modules")] : [];
    const sought = [...missed, ...mentioned, ...packages].flatMap((path) => this.missingFileAt(context, path));
    const usesGit = LACKS_GIT.test(text) || missed.some((path) => path.endsWith("/.git"));
    if (usesGit && !git && this.repository !== undefined) sought.push({ kind: "git", path: ".git" });
    const distinct = groupBy(sought, ({ path }) => [path]).map(([first]) => first);
    return missingFileAdvice(distinct, this.leftOut(), includeIgnored);
  }

  private fromProject(path: string): string {
    return relative(this.workspace.context.checkout, path);
  }

  /** Describes the missing file if this path of a copy exists only in the original. Otherwise the list is empty. */
  private missingFileAt(context: SlotContext, path: string): MissingFile[] {
    if (!isNearCopy(context, path)) return [];
    const wanted = inOriginal(context, path);
    const [link, target] = this.links.find(([own]) => isInside(wanted, own)) ?? [];
    let top = link === undefined ? wanted : (target as string) + wanted.slice(link.length);
    if (this.copied.has(top) || isInside(this.original, top) || !existsSync(top)) return [];
    const through = link === undefined ? {} : { link: this.fromProject(link) };
    if (isInside(top, this.original)) {
      while (!this.copied.has(dirname(top))) top = dirname(top);
      return DISPENSABLE.test(top) ? [] : [{ kind: "ignored", path: this.fromProject(top), ...through }];
    }
    // An absolute link works in the copy too.
    if (link !== undefined && readlinkSync(link).startsWith("/")) return [];
    const isInRepository = this.repository !== undefined && isInside(top, this.repository);
    // Tools search every parent folder for dotfiles and `node_modules`, and usually work without finding them.
    if (DISPENSABLE.test(top) || (!isInRepository && link === undefined && /\/(\.[^/]*|node_modules\/.*)$/.test(top)))
      return [];
    return [{ kind: isInRepository ? "parent" : "outside", path: this.fromProject(top), ...through }];
  }

  /** The files and folders at the top of the project that the copy leaves out. */
  private leftOut(): string[] {
    const { checkout, stateRoot } = this.workspace.context;
    return namesIn(checkout).filter(
      (name) =>
        !this.copied.has(join(checkout, name)) && !DISPENSABLE.test(name) && !isInside(stateRoot, join(checkout, name)),
    );
  }
}
