// Set-up is cut from a step because a slot has no need of it. That is no longer so after some commands of a job.
import { parse } from "unbash";
import { factsOf } from "../safety/programs.js";
import { hasBackgroundJob } from "../shell/syntax.js";
import { isWork, kindOf } from "./kinds.js";

/** The kinds of set-up that must stay. */
export interface Needed {
  /** True once a task has left a process in the background, for which later commands may wait. */
  waits: boolean;
  /** True once a command has deleted the installed packages from the copy. */
  installs: boolean;
  /** True for a step that sleeps after some work of its own, as when it lets a key expire. */
  sleeps: boolean;
}

export const NOTHING_NEEDED: Needed = { waits: false, installs: false, sleeps: false };

const PACKAGE_FOLDER = /(^|\/)(node_modules|vendor|\.venv)\/?$/;

/** Whether a command deletes the installed packages, as `rm -rf node_modules` and `git clean -x` do. */
export function deletesPackages(words: string[]): boolean {
  if (words[0] === "git" && words[1] === "clean")
    return words.some((word) => /^-[a-z]*x/i.test(word)) && !words.some((word) => word.includes("node_modules"));
  return factsOf(words)?.does === "removes" && words.some((word) => PACKAGE_FOLDER.test(word));
}

/** What a script needs, given what earlier steps need and all the commands that it runs, in their order. */
export function neededBy(script: string, commands: string[][], earlier: Needed): Needed {
  const deletion = commands.findIndex(deletesPackages);
  const reinstalls = deletion >= 0 && commands.slice(deletion).some((words) => kindOf(words) === "install");
  const kinds = commands.map((words) => ({ kind: kindOf(words), isSleep: words[0] === "sleep" }));
  const acting = kinds.filter(({ kind }) => kind !== "noise" && kind !== "state");
  const sleepsAfterWork = acting.some((one, at) => isWork(one) && acting[at + 1]?.isSleep);
  return {
    waits: earlier.waits,
    installs: earlier.installs || reinstalls,
    // What a step starts in the background becomes a service, which is ready before the next task starts.
    sleeps: sleepsAfterWork && !hasBackgroundJob(parse(script)),
  };
}
