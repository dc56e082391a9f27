// A daemon stays in the network of the slot that started it. If a task of another slot hands it work, through a Unix
// socket or a shared folder, that work reaches the first slot's services. Such a hand-over cannot be seen, but the daemon can.
import { isInside } from "../../host/files.js";
import { tagsAmong } from "../../host/processes/leaders.js";
import { UNOWNED_TAG } from "../../host/processes/ownership.js";
import {
  argvOf,
  environmentOf,
  listProcesses,
  workingFolderOf,
  type ProcessInfo,
} from "../../host/processes/process-table.js";
import type { Model } from "../../model/types.js";
import { CONTEXT_VARIABLE, liveDirOf, liveEntries, type LiveEntry } from "../state/live.js";
import { taskStateDirOf, type SlotContext } from "../state/paths.js";

/** The slot that started a process. */
interface Origin {
  env: string;
  slot: number;
  /** The slot's `$STATE_DIR`. */
  stateDir: string;
}

const variableIn = (environment: string, name: string): string | undefined =>
  new RegExp(`(?:^|[\\0 ])${name}=([^\\0]*?)(?:\\0|$| \\w+=)`).exec(environment)?.[1];

const originOfEntry = ({ context }: LiveEntry): Origin => ({ ...context, stateDir: taskStateDirOf(context) });

/** Reads the slot of a process whose run has ended from its variables. Undefined if it is not of this project. */
function originInVariables(pid: number, context: SlotContext): Origin | undefined {
  const environment = environmentOf(pid) ?? "";
  if (!isInside(variableIn(environment, CONTEXT_VARIABLE) ?? "", liveDirOf(context))) return undefined;
  const [env, slot, stateDir] = ["PROJECT_ENV", "NIX_ENV", "STATE_DIR"].map((name) => variableIn(environment, name));
  return env && slot && stateDir ? { env, slot: Number(slot), stateDir } : undefined;
}

/** A daemon that works in its slot's `$STATE_DIR`, or was told of it, is taken to serve that slot alone. */
const staysInItsSlot = (pid: number, { stateDir }: Origin): boolean =>
  [workingFolderOf(pid) ?? "", ...argvOf(pid)].some((text) => text.includes(stateDir));

/** Lists the processes that the project's other slots started, and that have since lost their parent. */
function daemonsOfOtherSlots(context: SlotContext, model: Model): (ProcessInfo & Origin)[] {
  const entries = liveEntries(context);
  const processes = listProcesses();
  const tagOf = tagsAmong(() => entries);
  const tags = new Map(processes.map(({ pid }) => [pid, tagOf(pid)]));
  return processes.flatMap((info) => {
    const tag = tags.get(info.pid);
    if (tag === undefined || tag === UNOWNED_TAG || tags.get(info.parent) === tag) return [];
    const owner = entries.find(({ ownerTag }) => tag.startsWith(ownerTag));
    // A command's parent is its run, or a shell that the run keeps.
    if (owner && (info.parent === owner.process.pid || tags.get(info.parent)?.startsWith(owner.ownerTag))) return [];
    // A preset's helper, such as Erlang's port mapper, does no work for tasks.
    if (owner?.kind === "service" && model.services[owner.label]?.preset) return [];
    const origin = owner ? originOfEntry(owner) : originInVariables(info.pid, context);
    const isOther = origin !== undefined && (origin.env !== context.env || origin.slot !== context.slot);
    return isOther && !staysInItsSlot(info.pid, origin) ? { ...origin, ...info } : [];
  });
}

/** Returns a function that warns of the other slots' daemons, once of each. */
export function daemonWarner(context: SlotContext, model: Model, warn: (message: string) => void): () => void {
  const warned = new Set<number>();
  return () => {
    for (const { pid, name, env, slot } of daemonsOfOtherSlots(context, model)) {
      if (warned.has(pid)) continue;
      warned.add(pid);
      warn(
        `pid ${pid} (${name}) is a daemon of slot ${slot} (${env}). If a task of this slot hands it work, the usual ports do not lead that work to this slot's services. Switch the daemon off, or give each slot its own, with its files in $STATE_DIR.`,
      );
    }
  };
}
