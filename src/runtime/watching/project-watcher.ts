import { lstatSync } from "node:fs";
import { relative, resolve } from "node:path";
import Watchpack from "watchpack";
import { digestOfFile } from "../../host/file-states.js";
import { Globs } from "../../host/globs.js";
import { sleep } from "../../host/wait.js";
import { OwnWrites, type Change } from "../../kernel/own-writes.js";
import { messageOf } from "../../model/errors.js";
import { someOf } from "../../model/names.js";
import type { OperationControls } from "../observer.js";
import type { SlotContext } from "../state/paths.js";
import { IgnoredFiles } from "./ignored.js";

/** How long no event must arrive before changes are reported. It grows with their number, as in a switch of branch. */
const QUIET_MS = { least: 15, most: 200 };
const LONGEST_WAIT_MS = 5000;
/** How far a file's timestamp may lag behind `Date.now()`. */
const CLOCK_TICK_MS = 10;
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

/** Watches a project's files, and reports the changes that should trigger a run or a restart. */
export class ProjectWatcher {
  private readonly root: string;
  private readonly controls: OperationControls;
  private readonly ignored: IgnoredFiles;
  private readonly ownWrites = new OwnWrites();
  private readonly library: InstanceType<typeof Watchpack>;
  private readonly pending = new Map<string, { isNew: boolean; at: number }>();
  private readonly closing = new AbortController();
  private lastEventAt = 0;
  private wake: (() => void) | undefined;

  private constructor(context: SlotContext, controls: OperationControls) {
    this.root = context.checkout;
    this.controls = controls;
    this.ignored = new IgnoredFiles({ ...context, root: this.root });
    this.library = new Watchpack({ ignored: (path) => this.ignored.isSkipped(relative(this.root, path)) });
  }

  /** Returns once every folder is watched. `globs` may lead outside the project. */
  static async open(context: SlotContext, globs: string[], controls: OperationControls): Promise<ProjectWatcher> {
    const watcher = new ProjectWatcher(context, controls);
    const { library, root } = watcher;
    const outside = new Globs(globs).positive.flatMap(({ base }) =>
      /^(\.\.|\/)/.test(base) ? resolve(root, base) : [],
    );
    const isFolder = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
    const stopListening = controls.stop.onRequest(() => watcher.close());
    watcher.closing.signal.addEventListener("abort", stopListening);
    library.on("error", (error) =>
      controls.note(
        "WARN",
        `not every file is watched: ${messageOf(error)}. On Linux, raise fs.inotify.max_user_watches.`,
      ),
    );
    await new Promise<void>((ready) => {
      watcher.wake = ready;
      library.once("ready", ready);
      library.watch({
        directories: [root, ...outside.filter(isFolder)],
        files: outside.filter((path) => !isFolder(path)),
      });
    });
    library.on("change", (path, _time, _why, kind) => watcher.note(path, kind));
    library.on("remove", (path) => watcher.note(path, "unlink"));
    return watcher;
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

  private takeChanges(last: Span, interestIn: Interest): Change[] {
    const events = [...this.pending].filter(([path]) => interestIn(path) !== undefined);
    const ignored = this.ignored.among(events.map(([path]) => path));
    this.pending.clear();
    return events.flatMap(([path, { isNew, at }]) => {
      try {
        const stats = lstatSync(resolve(this.root, path), { throwIfNoEntry: false });
        // A file in a folder that was moved here keeps its old timestamp, so use the time of the event instead.
        const changedAt = stats === undefined || (isNew && stats.ctimeMs < last.from) ? at : stats.ctimeMs;
        if (
          ignored.has(path) ||
          (isNew && stats === undefined) ||
          stats?.isDirectory() ||
          changedAt < last.from - CLOCK_TICK_MS
        )
          return [];
        const isReadable = stats?.isFile() && events.length <= MAX_READ.files && stats.size <= MAX_READ.bytes;
        const content = isReadable
          ? `${stats?.mode} ${digestOfFile(resolve(this.root, path))}`
          : stats && String(stats.ctimeMs);
        const isDuringRun = changedAt <= last.to + (stats === undefined ? 5 * CLOCK_TICK_MS : 0);
        return { path, content, isNew, isDuringRun, isDeclared: interestIn(path) === "declared" };
      } catch {
        return { path, content: undefined, isNew, isDuringRun: true, isDeclared: interestIn(path) === "declared" };
      }
    });
  }

  /** Waits for relevant changes, and returns their paths. Returns undefined once the watcher is closed. */
  async next(last: Span, interestIn: Interest): Promise<string[] | undefined> {
    while (!this.closing.signal.aborted) {
      await this.awaitQuiet();
      const { paths, endless } = this.ownWrites.judge(this.takeChanges(last, interestIn));
      if (endless.length > 0)
        this.controls.note(
          "WARN",
          `${someOf(endless, 3)} changed during every run, so no further run follows. If a task writes it, put it under outputs, or have git ignore it. If you saved it, save it again.`,
        );
      if (paths.length > 0 && !this.closing.signal.aborted) return paths;
    }
    return undefined;
  }

  close(): void {
    this.closing.abort();
    this.library.close();
    this.wake?.();
  }
}
