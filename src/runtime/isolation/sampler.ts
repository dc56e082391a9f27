import { realPathOf } from "../../host/files.js";
import { actionsOfSocketFile, describeArgv, ProcessActions, type SystemAction } from "../../host/observing/actions.js";
import { handlesOf, keyUsers, systemPorts, type Handle } from "../../host/observing/open-handles.js";
import { tagsAmong } from "../../host/processes/leaders.js";
import { argvOf, listProcesses, ownIdentity, type ProcessInfo } from "../../host/processes/process-table.js";
import { timeSpentInTools } from "../../host/tool-output.js";
import { isFreeToWrite } from "../../kernel/isolation/file-rules.js";
import { isSystemSocket } from "../../kernel/isolation/harmless.js";
import type { IsolationScope, ObservedAction } from "../../kernel/isolation/observations.js";
import { allEntries, type LiveEntry } from "../state/live.js";
import type { Cell } from "./cell.js";
import { commandsOf } from "./observer.js";

const LEAST_PAUSE_MS = 15;
/** The pause after a sample, as a multiple of the processor time that the sample took. */
const PAUSE_FACTOR = 4;
const PREFIX_DIGITS = 12;

/** Observes cells without a tracer, by repeatedly listing the sockets and files that their processes hold open. */
export class Sampler {
  private readonly cells: Cell[];
  private readonly scope: IsolationScope;
  private readonly ports = systemPorts();
  private readonly ownerTags = new Map<string, string>();
  /** Live entries by owner tag prefix. The value is undefined for a prefix that is not this project's. */
  private readonly entries = new Map<string, LiveEntry | undefined>();
  private readonly actions = new Map<string, ProcessActions>();
  private readonly programs = new Map<string, string>();
  private timer: NodeJS.Timeout | undefined;

  constructor(cells: Cell[], scope: IsolationScope) {
    this.scope = scope;
    this.cells = cells;
  }

  start(): void {
    const before = process.cpuUsage();
    const waitedBefore = timeSpentInTools();
    this.sample();
    const { user, system } = process.cpuUsage(before);
    // The cells' runs stand still while this process waits for `ps` and `lsof`, so they get as much time again.
    const pauseMs = Math.max((PAUSE_FACTOR * (user + system)) / 1000, timeSpentInTools() - waitedBefore);
    this.timer = setTimeout(() => this.start(), Math.max(LEAST_PAUSE_MS, pauseMs));
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  /** Takes one sample, and returns it. */
  sample(): Handle[] {
    const watched = new Map<number, { info: ProcessInfo; ownerTag: string }>();
    const processes = listProcesses(ownIdentity());
    const tagOf = tagsAmong(() => allEntries((this.cells[0] as Cell).context));
    for (const info of processes) {
      const ownerTag = this.ownerTagOf(info, tagOf) ?? watched.get(info.parent)?.ownerTag;
      if (ownerTag !== undefined && this.cellOf(ownerTag) !== undefined) watched.set(info.pid, { info, ownerTag });
    }
    const ownFolders = this.cells.flatMap(({ observation }) => observation.ownFolders);
    const isWatched = (path: string): boolean => !isFreeToWrite(path, ownFolders, this.scope) && !isSystemSocket(path);
    const handles = handlesOf([...watched.keys()], isWatched);
    const listening = new Set(
      handles.flatMap((handle) => (handle.type === "listener" && !handle.isUdp ? handle.port : [])),
    );
    const programs = new Map<number, string>();
    const add = (pid: number, actions: SystemAction[]): void => {
      const { info, ownerTag } = watched.get(pid) ?? {};
      if (info === undefined || ownerTag === undefined || actions.length === 0) return;
      if (!programs.has(pid)) programs.set(pid, this.programOf(info));
      if (!this.actions.has(ownerTag)) this.actions.set(ownerTag, new ProcessActions());
      for (const action of actions)
        this.actions.get(ownerTag)?.add(action, { pid, program: programs.get(pid) as string });
    };
    for (const handle of handles) add(handle.pid, this.actionsOfHandle(handle, listening));
    for (const { key, pid } of keyUsers()) add(pid, [{ type: "key", key }]);
    return handles;
  }

  actionsOf(cell: Cell): ObservedAction[] {
    const actors = new Map(commandsOf(cell).map(({ ownerTag, actor }) => [ownerTag, actor]));
    return [...this.actions].flatMap(([ownerTag, actions]) => {
      if (this.cellOf(ownerTag) !== cell) return [];
      const actor = actors.get(ownerTag) ?? `service "${this.entryOf(ownerTag)?.label}"`;
      cell.noteOverflow(actor, actions.overflowed);
      return actions.list().map((action) => ({ ...action, actor }));
    });
  }

  /**
   * Names a process's program. An exiting process has no arguments any more, so its earlier name is reused, or it would
   * be reported twice.
   */
  private programOf({ pid, start, name }: ProcessInfo): string {
    const argv = argvOf(pid);
    const key = `${pid} ${start}`;
    const program = (argv.length === 0 && this.programs.get(key)) || describeArgv([...argv, name]);
    this.programs.set(key, program);
    return program;
  }

  private actionsOfHandle(handle: Handle, listening: Set<number>): SystemAction[] {
    if (handle.type === "file") return [{ type: "write", path: handle.path, effect: "file" }];
    if (handle.type === "lock") return [{ type: "lock", path: handle.path, isExclusive: handle.isExclusive }];
    if (handle.type === "socket")
      return actionsOfSocketFile(handle.path.startsWith("/") ? realPathOf(handle.path) : handle.path, true);
    const { port } = handle;
    if (handle.type === "connection")
      return listening.has(handle.localPort) ? [] : [{ type: "connect", host: handle.host, port }];
    // A sample cannot tell who chose a port, so one in the system's own range counts as assigned.
    const isAssigned = port >= this.ports.firstAssigned && port <= this.ports.lastAssigned;
    return [isAssigned ? { type: "assigned", port } : { type: "listen", port, wasRefused: false, isUdp: handle.isUdp }];
  }

  /**
   * Reads a process's owner tag. A child has its parent's tag until it execs, so only the tags of cells are cached, and
   * the cache key includes the process's name.
   */
  private ownerTagOf(
    { pid, start, name }: ProcessInfo,
    tagOf: (pid: number) => string | undefined,
  ): string | undefined {
    const key = `${pid} ${start} ${name}`;
    const ownerTag = this.ownerTags.get(key) ?? tagOf(pid);
    if (ownerTag !== undefined && this.cellOf(ownerTag) !== undefined) this.ownerTags.set(key, ownerTag);
    return ownerTag;
  }

  /**
   * Finds the live entry of an owner tag. A miss is final: a run or service writes its entry before it starts a
   * process.
   */
  private entryOf(ownerTag: string): LiveEntry | undefined {
    const prefix = ownerTag.slice(0, PREFIX_DIGITS);
    if (!this.entries.has(prefix)) {
      this.entries.set(prefix, undefined);
      for (const entry of allEntries((this.cells[0] as Cell).context)) this.entries.set(entry.ownerTag, entry);
    }
    return this.entries.get(prefix);
  }

  private cellOf(ownerTag: string): Cell | undefined {
    const folder = this.entryOf(ownerTag)?.context.cell?.folder;
    return this.cells.find(({ context }) => context.cell.folder === folder);
  }
}
