import type { LeftOut, Notes } from "../files/notes.js";
import { isWork, namePart, TEST_NAME, type Kind } from "../steps/kinds.js";
import { obstaclesOf } from "../steps/pieces.js";
import type { JobReading } from "./read-job.js";

const CHECKING_NAME = namePart("ci|smoke|\\w*lint\\w*|\\w*checks?|types|verify|validate|audit");

const purposeOf = (kind: Kind): LeftOut["does"] => (kind === "test" || kind === "check" ? kind : "other");

function purposeOfJob({ job, pieces, skipped }: JobReading): LeftOut["does"] {
  const kinds = [...pieces, ...skipped].map(({ kind }) => kind);
  const name = [job.name, job.obstacle?.match(/[\w-]+\.ya?ml/)?.[0] ?? ""].join(" ").toLowerCase();
  if (kinds.includes("test") || TEST_NAME.test(name)) return "test";
  return kinds.includes("check") || CHECKING_NAME.test(name) ? "check" : "other";
}

function noteSteps(notes: Notes, { job, skipped, replaced }: JobReading): void {
  const place = { file: job.file, job: job.name };
  for (const { name, reason, kind, isMinor } of skipped)
    notes.leaveOut({ kind: "step", ...place, name, reason, does: purposeOf(kind) }, isMinor);
  const isNew = (name: string): boolean =>
    !notes.replaced.some((one) => one.name === name && one.job === job.name && one.file === job.file);
  for (const name of replaced) if (isNew(name)) notes.replaced.push({ ...place, name });
}

/** Accounts for every job, matrix part and step. `objections` say why each job that is not taken is left out. */
export function noteLeftOut(notes: Notes, readings: JobReading[], objections: Map<JobReading, string>): void {
  const taken = readings.filter((reading) => !objections.has(reading));
  for (const reading of taken) {
    const { file, name: job, otherParts } = reading.job;
    // A step for one part of a matrix is not missed in the others.
    const parts = taken.filter((other) => other.job.file === file && other.job.name === job);
    const isMissed = (name: string): boolean => parts.every(({ skipped }) => skipped.some((one) => one.name === name));
    const skipped = reading.skipped.filter(
      ({ name, reason }) => !reason.startsWith("its condition is") || isMissed(name),
    );
    noteSteps(notes, { ...reading, skipped });
    for (const part of otherParts) notes.leaveOut({ kind: "matrix", file, job, ...part, does: purposeOfJob(reading) });
  }
  for (const reading of readings) {
    const reason = objections.get(reading);
    if (reason === undefined) continue;
    const { file, name: job, part, obstacle } = reading.job;
    const others = taken.filter((other) => other.job.file === file && other.job.name === job);
    // A reusable workflow may be called twice in the same way.
    if (others.some((other) => other.job.part === part)) continue;
    const does = purposeOfJob(reading);
    // What a script or another repository's workflow does cannot be told from its name, and it may well be a check.
    const isUnknown = obstacle === undefined ? reading.pieces.some(isWork) : reading.job.isUnread === true;
    const mayCheck = isUnknown && !/release|deploy|publish|dependabot|stale|lock/.test(job);
    const what =
      others.length > 0 && part !== "" ? { kind: "matrix" as const, name: part } : { kind: "job" as const, name: job };
    notes.leaveOut({ kind: what.kind, file, job, name: what.name, reason, does }, does === "other" && !mayCheck);
    // If no job is taken, the steps say why.
    if (taken.length === 0 && obstacle === undefined && does !== "other")
      noteSteps(notes, { ...reading, skipped: obstaclesOf(reading), replaced: [] });
  }
}
