import { basename } from "node:path";
import type { Notes } from "../files/notes.js";
import { isCheck, isWork, namePart } from "../steps/kinds.js";
import { obstaclesOf } from "../steps/pieces.js";
import type { JobReading } from "./read-job.js";

const CHECKING_NAME = namePart(
  "ci|tests?|specs?|e2e|integration|smoke|\\w*lint\\w*|\\w*checks?|types|verify|validate|audit",
);

function checks({ job, pieces, skipped }: JobReading): boolean {
  const names = [job.name, job.obstacle?.match(/[\w-]+\.ya?ml/)?.[0] ?? ""];
  // What a script of the project's own does cannot be told from its name, and it may well be a check.
  const mayCheck = !/release|deploy|publish/.test(job.name) && job.obstacle === undefined && pieces.some(isWork);
  return (
    [...pieces, ...skipped].some(isCheck) || mayCheck || names.some((name) => CHECKING_NAME.test(name.toLowerCase()))
  );
}

/** Lists what `ci` does not run of the jobs that it takes, and each other job that tests or checks. */
export function noteLeftOut(notes: Notes, readings: JobReading[], taken: JobReading[]): void {
  const [main] = taken;
  for (const reading of [...taken, ...readings.filter((one) => !taken.includes(one) && checks(one))]) {
    const { file, name: job, obstacle, otherParts } = reading.job;
    const isTaken = taken.includes(reading);
    const passedOver =
      main === undefined
        ? "no job has a test that can run here"
        : `ci follows the job ${main.job.name} of ${basename(main.job.file)}`;
    if (!isTaken) notes.leaveOut({ kind: "job", file, job, name: job, reason: obstacle ?? passedOver });
    // If no job is taken, its steps say why.
    const steps = isTaken ? reading.skipped : main === undefined && obstacle === undefined ? obstaclesOf(reading) : [];
    for (const { name, reason } of steps) notes.leaveOut({ kind: "step", file, job, name, reason });
    for (const name of isTaken ? otherParts : [])
      notes.leaveOut({ kind: "matrix", file, job, name, reason: "ci runs one combination of a matrix" });
  }
}
