import { lstatSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import Watchpack from "watchpack";
import { digestOfFile } from "../../host/content/digests.js";
import { realPathOf } from "../../host/files.js";
import type { Globs } from "../../host/globs/globs.js";
import { handlesOf } from "../../host/observing/open-handles.js";
import { tagsAmong } from "../../host/processes/leaders.js";
import { listProcesses } from "../../host/processes/process-table.js";
import { sleep } from "../../host/wait.js";
import { MAX_RUNS_IN_A_ROW, OwnWrites, type Change } from "../../kernel/files/own-writes.js";
import { messageOf } from "../../model/errors.js";
import { someOf } from "../../model/names.js";
import type { OperationControls } from "../observer.js";
import { allEntries } from "../state/live.js";
import type { SlotContext } from "../state/paths.js";
import { IgnoredFiles } from "./ignored.js";
import { InnerCheckouts } from "./inner-checkouts.js";

/** How long no event must arrive before changes are reported. It grows with their number, as in a switch of branch. */
const QUIET_MS = { least: 15, most: 200 };
const LONGEST_WAIT_MS = 5000;
/** How far a file's timestamp may lag behind `Date.now()`. */
const CLOCK_TICK_MS = 10;
/** For how long after a run a service may still write files because of it. */
const AFTERMATH_MS = 2000;
const MAX_READ = { files: 200, bytes: 1_000_000 };

/** The start and end times of the last run or restart. A file that changed in between may have been written by it. */
export interface Span {
  from: number;
  to: number;
}

/**
 * Says why a path matters: a declared glob matches it (`declared`), or the job may read any file (`any`). Undefined
 * means that changes to the path are ignored.
 */
export type Interest = (path: string) => "declared" | "any" | undefined;

interface FileEvent {
  isNew: boolean;
  at: number;
}

/** Watches a project's files, and reports the changes that should trigger a run or a restart. */
export class ProjectWatcher {
  private readonly context: SlotContext;
  private readonly root: string;
  private readonly controls: OperationControls;
  private readonly ignored: IgnoredFiles;
  private readonly checkouts: InnerCheckouts;
  private readonly ownWrites = new OwnWrites();
  private readonly pending = new Map<string, FileEvent>();
  private readonly closing = new AbortController();
  private library: InstanceType<typeof Watchpack> | undefined;
  private declared: Globs[] = [];
  private lastEventAt = 0;
  private wake: (() => void) | undefined;

  private constructor(context: SlotContext, controls: OperationControls) {
    this.context = context;
    this.root = context.checkout;
    this.controls = controls;
    this.ignored = new IgnoredFiles({ ...context, root: this.root });
    this.checkouts = new InnerCheckouts(this.root);
    const stopListening = controls.stop.onRequest(() => this.close());
    this.closing.signal.addEventListener("abort", stopListening);
  }

  /** Returns once every folder is watched. */
  static async open(context: SlotContext, declared: Globs[], controls: OperationControls): Promise<ProjectWatcher> {
    const watcher = new ProjectWatcher(context, controls);
    await watcher.ignored.findFolders();
    await watcher.cover(declared);
    return watcher;
  }

  /** Watches the project and what these globs match, which may be ignored or lie outside it. */
  async cover(declared: Globs[]): Promise<void> {
    if (this.closing.signal.aborted) return;
    const { root, library: earlier } = this;
    const outside = declared
      .flatMap(({ positive }) => positive)
      .flatMap(({ base }) => (/^(\.\.|\/)/.test(base) ? resolve(root, base) : []));
    const isFolder = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
    // Only what lies in another checkout is skipped. Its own folder is watched, in case it stops being one.
    const isSkipped = (path: string): boolean =>
      this.ignored.isSkipped(path, declared) || this.checkouts.has(dirname(path));
    const library = new Watchpack({ ignored: (path) => isSkipped(relative(root, path)) });
    this.library = library;
    this.declared = declared;
    library.on("error", (error) =>
      this.controls.note(
        "WARN",
        `not every file is watched: ${messageOf(error)}. On Linux, raise fs.inotify.max_user_watches.`,
      ),
    );
    await new Promise<void>((ready) => {
      this.closing.signal.addEventListener("abort", () => ready());
      library.once("ready", ready);
      library.watch({
        directories: [root, ...outside.filter(isFolder)],
        files: outside.filter((path) => !isFolder(path)),
      });
    });
    library.on("change", (path, _time, _why, kind) => this.note(path, kind));
    library.on("remove", (path) => this.note(path, "unlink"));
    earlier?.close();
  }

  private note(absolute: string, kind: string): void {
    const path = relative(this.root, absolute);
    // Ignore events for folders: each file in an added or removed folder gets its own event.
    if (kind.endsWith("-dir") || path === "") return;
    this.lastEventAt = Date.now();
    this.pending.set(path, { isNew: this.pending.get(path)?.isNew ?? kind === "add", at: this.lastEventAt });
    this.wake?.();
  }

  private async awaitQuiet(): Promise<void> {
    const { signal } = this.closing;
    if (this.pending.size === 0) await new Promise<void>((resolve) => (this.wake = resolve));
    for (const deadline = Date.now() + LONGEST_WAIT_MS; !signal.aborted && Date.now() < deadline;) {
      const left = this.lastEventAt + Math.min(QUIET_MS.least + 2 * this.pending.size, QUIET_MS.most) - Date.now();
      if (left <= 0) return;
      await sleep(left, signal);
    }
  }

  /** Finds the files that a task or service has open for writing, such as a server's log. */
  private heldOpenAmong(paths: string[]): Set<string> {
    const wanted = new Map(paths.map((path) => [realPathOf(resolve(this.root, path)), path]));
    const pids = paths.length === 0 ? [] : listProcesses().map(({ pid }) => pid);
    const tagOf = tagsAmong(() => allEntries(this.context));
    const handles = handlesOf(pids, (path) => wanted.has(path)).filter(
      ({ type, pid }) => type === "file" && tagOf(pid),
    );
    return new Set(handles.flatMap((handle) => (handle.type === "file" ? (wanted.get(handle.path) ?? []) : [])));
  }

  /** Says when and how a file has changed. Returns undefined if it left nothing that the last run did not see. */
  private async examine(
    path: string,
    { isNew, at }: FileEvent,
    last: Span,
    mayRead: boolean,
  ): Promise<Pick<Change, "content" | "when"> | undefined> {
    try {
      const stats = lstatSync(resolve(this.root, path), { throwIfNoEntry: false });
      // A file in a folder that was moved here keeps its old timestamp, so use the time of the event instead.
      const changedAt = stats === undefined || (isNew && stats.ctimeMs < last.from) ? at : stats.ctimeMs;
      if ((isNew && stats === undefined) || stats?.isDirectory() || changedAt < last.from - CLOCK_TICK_MS)
        return undefined;
      const isReadable = stats?.isFile() && mayRead && stats.size <= MAX_READ.bytes;
      const content = isReadable
        ? `${stats?.mode} ${await digestOfFile(resolve(this.root, path))}`
        : stats && String(stats.ctimeMs);
      if (changedAt <= last.to + (stats === undefined ? 5 * CLOCK_TICK_MS : 0)) return { content, when: "during" };
      return { content, when: changedAt <= last.to + AFTERMATH_MS ? "just-after" : "idle" };
    } catch {
      return { content: undefined, when: "during" };
    }
  }

  private async takeChanges(last: Span, interestIn: Interest): Promise<Change[]> {
    const events = new Map(this.pending);
    this.pending.clear();
    const paths = this.checkouts.without([...events.keys()]).filter((path) => interestIn(path) !== undefined);
    const ignored = await this.ignored.among(paths);
    const isMatched = (path: string): boolean => this.declared.some((globs) => globs.find(path) !== undefined);
    const heldOpen = this.heldOpenAmong([...ignored].filter(isMatched));
    const exactNames = new Set(this.declared.flatMap(({ positive }) => positive.map(({ base }) => base)));
    const changes: Change[] = [];
    for (const path of paths.filter((one) => !ignored.has(one) || (isMatched(one) && !heldOpen.has(one)))) {
      const event = events.get(path) as FileEvent;
      const facts = await this.examine(path, event, last, paths.length <= MAX_READ.files);
      const isDeclared = interestIn(path) === "declared";
      const isIgnored = ignored.has(path) && !exactNames.has(path);
      if (facts !== undefined) changes.push({ path, ...facts, isNew: event.isNew, isDeclared, isIgnored });
    }
    return changes;
  }

  private warnOfOwnWrites(paths: string[], outcome: string): void {
    if (paths.length === 0) return;
    this.controls.note(
      "WARN",
      `${someOf(paths, 3)} changed during every run. If a task writes it, put it under outputs, or leave it out of what is watched. ${outcome}`,
    );
  }

  /** Waits for relevant changes, and returns their paths. Returns undefined once the watcher is closed. */
  async next(last: Span, interestIn: Interest): Promise<string[] | undefined> {
    while (!this.closing.signal.aborted) {
      await this.awaitQuiet();
      const { paths, suspect, endless } = this.ownWrites.judge(await this.takeChanges(last, interestIn));
      this.warnOfOwnWrites(
        suspect,
        `It starts up to ${MAX_RUNS_IN_A_ROW} runs in a row, and then none until you save it again between runs.`,
      );
      this.warnOfOwnWrites(endless, "No further run follows. If you saved it, save it again.");
      if (paths.length > 0 && !this.closing.signal.aborted) return paths;
    }
    return undefined;
  }

  close(): void {
    this.closing.abort();
    this.library?.close();
    this.wake?.();
  }
}
