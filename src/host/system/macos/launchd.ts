import { answerLines } from "../../tool-output.js";
import type { SystemJob } from "../system.js";
import { processes } from "./processes.js";

/** Homebrew starts MySQL through a script, so the job may be that of the parent. */
export function launchdJobOf(pid: number): SystemJob | undefined {
  const jobs = answerLines("launchctl", "list").map((line) => line.split("\t"));
  const parent = processes.find(pid)?.parent;
  const isItsJob = ([job, , label = ""]: string[]): boolean =>
    Number(job) === pid || (Number(job) === parent && /^(homebrew\.mxcl|sh\.brew)\./.test(label));
  const label = jobs.find(isItsJob)?.[2];
  return label === undefined || /^(com\.apple|application)\./.test(label) ? undefined : { kind: "launchd", label };
}
