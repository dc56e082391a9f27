// The process that applies `watch` after `up` has returned. It holds no service, and ends when they are all stopped.
import { folderIdentity } from "../../host/trees/folder-identity.js";
import { isText, listOf, withFields } from "../../kernel/shapes.js";
import { planServiceStart } from "../../kernel/runs/plan.js";
import { asUserError } from "../../model/errors.js";
import { tasksBefore } from "../../model/start-order.js";
import type { Answer, Caller } from "../../runtime/helpers/caller.js";
import { runAsHelper } from "../../runtime/helpers/main.js";
import { serveRoles, type Role } from "../../runtime/helpers/process.js";
import {
  awaitNextEnding,
  isRunning,
  notifierInLogsOf,
  restartInBackground,
} from "../../runtime/watching/background-restarts.js";
import type { WatcherCall, WatcherRequest, WatcherState } from "../../runtime/watching/slot-watcher.js";
import { watchFilesOf, type WatchedServices } from "../../runtime/watching/watched-services.js";
import { activeServices, type Workspace } from "../../runtime/workspace/workspace.js";
import { newStopControl, type Notifier } from "../controls.js";
import { ProjectLoader } from "../project/loader.js";
import type { ProjectSource } from "../project/source.js";

type WatchRequest = Extract<WatcherRequest, { op: "watch" }>;

const WATCH_SHAPE = withFields({
  call: withFields({ cwd: isText, env: withFields({}), excludeServices: listOf(isText) }),
  services: listOf(isText),
  digest: isText,
});

interface Opened {
  workspace: Workspace;
  files: WatchedServices;
  digest: string;
}

class SlotWatcher {
  private readonly source: ProjectSource;
  private readonly stop = newStopControl();
  private readonly stopping = new AbortController();
  private readonly wanted = new Set<string>();
  private readonly warnings: string[] = [];
  /** The commands that are connected. Each may be starting or stopping services, so nothing is judged meanwhile. */
  private readonly callers = new Set<Caller>();
  private call: WatcherCall | undefined;
  private opening: Promise<Opened> | undefined;
  private restarting: Promise<void> | undefined;
  private life: Promise<void> | undefined;

  constructor(source: ProjectSource) {
    this.source = source;
  }

  /** Serves one command. The first one's role lasts as long as the watcher does. */
  async serve(caller: Caller, stopping: AbortSignal): Promise<Caller[]> {
    const end = (): Answer => (this.end(), {});
    caller.ops = {
      watch: { fits: WATCH_SHAPE, handle: (request: WatchRequest) => this.watch(request) },
      stop: { fits: () => true, handle: end },
    };
    this.callers.add(caller);
    const left = caller.left.then(() => void this.callers.delete(caller));
    if (this.life === undefined) {
      stopping.addEventListener("abort", end);
      this.life = this.live();
      await this.life;
    } else {
      await Promise.race([left, this.life]);
    }
    return [caller];
  }

  private end(): void {
    this.stop.request("SIGTERM");
    this.stopping.abort();
  }

  private loaderWith(notifier: Notifier): ProjectLoader {
    const call = this.call as WatcherCall;
    return new ProjectLoader({ ...call, source: this.source, isEmbedded: true, notifier });
  }

  private async watch({ call, services, digest }: WatchRequest): Promise<Answer> {
    this.call = call;
    for (const name of services) this.wanted.add(name);
    const opened = await (this.opening ??= this.open(digest));
    // A watcher that is ending fits no digest, so the caller starts another.
    const state: WatcherState = {
      digest: this.stopping.signal.aborted ? "" : opened.digest,
      services: [...this.wanted],
      warnings: this.warnings.splice(0),
    };
    return { state };
  }

  private async open(digest: string): Promise<Opened> {
    const workspace = await this.loaderWith({ note: () => undefined }).openWorkspace();
    const { assets, context } = workspace;
    const identity = folderIdentity(context.checkout);
    const services = activeServices(workspace);
    const plan = planServiceStart(
      assets,
      { kind: "workflow", id: "up" },
      services,
      tasksBefore(assets.model, services),
    );
    let notifier: Notifier = { note: (_level, message) => void this.warnings.push(message) };
    const controls = { stop: this.stop, note: ((level, message) => notifier.note(level, message)) as Notifier["note"] };
    const files = await watchFilesOf(workspace, plan, controls, {
      onChange: async (paths) => {
        await this.callersGone();
        // What is at that path now may be another checkout, or none.
        const isReplaced = (): boolean => folderIdentity(context.checkout) !== identity;
        if (isReplaced()) return this.end();
        await (this.restarting = this.restart(workspace, paths, controls, isReplaced));
        this.restarting = undefined;
      },
    });
    notifier = notifierInLogsOf(context, watchedIn(workspace));
    return { workspace, files, digest };
  }

  /** Reads the declaration and `.env` anew, so that a restart never takes a service back to earlier ones. */
  private async restart(
    first: Workspace,
    paths: string[],
    notifier: Notifier,
    isReplaced: () => boolean,
  ): Promise<void> {
    try {
      if (this.stopping.signal.aborted) return;
      const loader = this.loaderWith(notifier);
      // A save must not take a new lease for a checkout that has lost its slot.
      const { context, isUnleased } = await loader.openWorkspace({ readOnly: true });
      // The checkout may also have been replaced while its declaration was read.
      if (isReplaced() || isUnleased || context.slotDir !== first.context.slotDir) return this.end();
      await restartInBackground(await loader.openWorkspace(), [...this.wanted], paths, this.stop);
    } catch (error) {
      notifier.note("ERROR", `nothing was restarted: ${asUserError(error).message}`);
    }
  }

  private async callersGone(): Promise<void> {
    const { signal } = this.stopping;
    while (this.callers.size > 0 && !signal.aborted) {
      await new Promise<void>((resolve) => {
        const wake = (): void => (signal.removeEventListener("abort", wake), resolve());
        signal.addEventListener("abort", wake);
        void Promise.all([...this.callers].map(({ left }) => left)).then(wake);
      });
    }
  }

  private async live(): Promise<void> {
    await this.callersGone();
    const opened = await this.opening?.catch(() => undefined);
    try {
      if (opened !== undefined) await this.follow(opened);
    } finally {
      this.end();
      await opened?.files.close();
    }
  }

  private async follow({ workspace, files }: Opened): Promise<void> {
    const { context } = workspace;
    const { signal } = this.stopping;
    // An `up` that started nothing leaves nothing behind.
    const running = await Promise.all([...this.wanted].map((name) => isRunning(context, name)));
    if (!running.includes(true) && !this.isBusy()) return;
    files.follow();
    while (!signal.aborted) {
      const all = [...this.wanted];
      const watched = watchedIn(workspace).filter((name) => this.wanted.has(name));
      const wasBusy = this.isBusy();
      if (!(await awaitNextEnding(context, { all, watched }, signal)) && !wasBusy && !this.isBusy()) return;
      await this.callersGone();
      await this.restarting;
    }
  }

  private isBusy(): boolean {
    return this.callers.size > 0 || this.restarting !== undefined;
  }
}

const watchedIn = (workspace: Workspace): string[] =>
  activeServices(workspace).filter((name) => workspace.assets.model.services[name]?.watch.length);

/** Makes this process the watcher of the slot that its starter names. */
export function serveWatcher(source: ProjectSource): Promise<never> {
  const watcher = new SlotWatcher(source);
  const roles: Record<string, Role> = { watcher: (caller, stopping) => watcher.serve(caller, stopping) };
  return runAsHelper("watcher", () => serveRoles(roles, () => undefined));
}
