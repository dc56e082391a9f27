// Puts the jobs of `ci` into one sequence, in which nothing runs twice.
import { kindOfServer } from "../containers/pairs.js";
import { operandsOf } from "../shell/words.js";
import { isWork } from "../steps/kinds.js";
import { keyOf } from "../steps/step.js";
import type { JobReading } from "./read-job.js";

/** Whether a job only builds, checks and tests, with no servers, so that another job's run of a piece counts for it. */
const isPlain = (reading: JobReading): boolean =>
  reading.containers.length === 0 &&
  reading.pieces.every((piece) => !isWork(piece) || (/^(test|check|build)$/.test(piece.kind) && !piece.isBackground));

/** Takes out of each job what the jobs before it have run in the same way. */
export function withoutRepeats(readings: JobReading[]): JobReading[] {
  const seen = new Set<string>();
  const folders = new Set<string>();
  const isNew = (key: string): boolean => !seen.has(key) && Boolean(seen.add(key));
  return readings.flatMap((reading) => {
    const work = reading.pieces.filter(isWork);
    if (!isNew(JSON.stringify([work.map(keyOf), reading.containers.map(kindOfServer).sort()]))) return [];
    const mayGo = isPlain(reading);
    const pieces = reading.pieces
      .filter((piece) => !isWork(piece) || !mayGo || !seen.has(keyOf(piece)))
      // An earlier job may have made the same folder.
      .map((piece) =>
        folders.has(piece.script) ? { ...piece, script: piece.script.replace("mkdir", "$& -p") } : piece,
      );
    for (const { script } of work) if (/^mkdir [\w./][\w./ -]*$/.test(script)) folders.add(script);
    for (const piece of work) seen.add(keyOf(piece));
    return pieces.some(isWork) ? { ...reading, pieces } : [];
  });
}

/** The first of a job's servers that only a container engine can run. */
export const imageOf = ({ containers }: JobReading): string | undefined =>
  containers.find(({ role, known }) => role === "server" && known === undefined)?.image;

/**
 * Puts each job after those that it waits for. The jobs that need a container engine come last, so that the others
 * still run if those are excluded.
 */
export function inOrder(readings: JobReading[]): JobReading[] {
  const begun = new Set<JobReading>();
  const place = (reading: JobReading): JobReading[] => {
    if (begun.has(reading)) return [];
    begun.add(reading);
    return [...awaitedBy(reading, readings).flatMap(place), reading];
  };
  return readings
    .toSorted((left, right) => Number(imageOf(left) !== undefined) - Number(imageOf(right) !== undefined))
    .flatMap(place);
}

export const awaitedBy = ({ job }: JobReading, readings: JobReading[]): JobReading[] =>
  readings.filter((other) => other.job.file === job.file && job.after.includes(other.job.name));

/**
 * Says why a job whose tests are all repeats is still not the same as the job that runs them. Undefined if it is the
 * same.
 */
export function differenceOf(reading: JobReading, taken: JobReading[]): string | undefined {
  const testsOf = ({ pieces }: JobReading): string[] => pieces.filter(({ kind }) => kind === "test").map(keyOf);
  // A bare `npm ci` installs what the developer has.
  const installsOf = ({ pieces }: JobReading): string[] =>
    pieces.flatMap(({ kind, script, words }) => (kind === "install" && operandsOf(words).length > 2 ? script : []));
  const twin = taken.find((other) => testsOf(other).some((key) => testsOf(reading).includes(key)));
  if (twin === undefined) return undefined;
  const differs = reading.job.part !== "" || installsOf(reading).some((line) => !installsOf(twin).includes(line));
  const name = `${twin.job.name} ${twin.job.part}`.trim();
  return differs ? `it differs from ${name} only in what it installs, or in steps that cannot run here` : undefined;
}
