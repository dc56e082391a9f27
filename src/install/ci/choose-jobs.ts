import { basename } from "node:path";
import { usageError } from "../../model/errors.js";
import { someOf, unknownName } from "../../model/names.js";
import type { Notes } from "../files/notes.js";
import type { Recipes } from "../recipes/recipes.js";
import { isWork } from "../steps/kinds.js";
import { githubJobs } from "./github/workflows.js";
import { gitlabJobs } from "./gitlab.js";
import { awaitedBy, differenceOf, imageOf, inOrder, withoutRepeats } from "./job-order.js";
import { hasServers, hasTests, objectionTo, scoreOf } from "./job-purpose.js";
import type { Job } from "./job.js";
import { noteLeftOut } from "./left-out.js";
import { noteOtherSystems, noteUnreadFiles } from "./unread-files.js";
import { readJob, type JobReading } from "./read-job.js";
import { SharedServers } from "./shared-servers.js";

export interface ChosenJobs {
  /** The job that is likeliest to be the project's tests. Without a test that can run here, it only names servers. */
  main: JobReading | undefined;
  /** The jobs that `ci` runs, in their order. */
  taken: JobReading[];
  servers: SharedServers;
}

const longName = ({ file, name }: Pick<Job, "file" | "name">): string => `${basename(file)}:${name}`;

/** Gives each job the shortest name by which `--job` finds it alone. */
function namerOf(jobs: Job[]): (job: Job) => string {
  return (job) => (jobs.some(({ name, file }) => name === job.name && file !== job.file) ? longName(job) : job.name);
}

const isCalled = (job: Job, name: string): boolean =>
  [job, ...job.callers].some((one) => one.name === name || longName(one) === name);

function refuseUnusable(readings: JobReading[], named: string[]): void {
  const nameOf = namerOf(readings.map(({ job }) => job));
  for (const name of named) {
    const meant = readings.filter(({ job }) => isCalled(job, name));
    const known = [...new Set(readings.map(({ job }) => nameOf(job)))];
    if (meant.length === 0) throw usageError(`--job: ${unknownName("job", name, known)}`);
    if (!meant.some(({ pieces }) => pieces.some(isWork)))
      throw usageError(`--job: no step of ${name} can run here. Run the install without --job to see why`);
  }
}

/** Says why each job that is not wanted is left out. `named` are the jobs of `--job`. */
function objectionsTo(
  recipes: Recipes,
  ranked: JobReading[],
  main: JobReading,
  named: string[],
): Map<JobReading, string> {
  const testing = ranked.filter((one) => hasTests(one) && one.job.obstacle === undefined);
  const isMain = ({ job }: JobReading): boolean => job.file === main.job.file && job.name === main.job.name;
  const objectionOf = (reading: JobReading): string | undefined => {
    if (named.length === 0)
      return (
        reading.job.obstacle ??
        (isMain(reading) && hasTests(reading) ? undefined : objectionTo(recipes, reading, testing))
      );
    return named.some((name) => isCalled(reading.job, name)) ? undefined : "--job does not name it";
  };
  const objections = new Map(
    ranked.flatMap((one) => [objectionOf(one) ?? []].flat().map((why) => [one, why] as const)),
  );
  // What an earlier job has built is still there, as if it had been downloaded.
  const builds = (one: JobReading): boolean => !objections.has(one) && one.pieces.some(({ kind }) => kind === "build");
  for (const reading of named.length > 0 ? [] : ranked.filter((one) => !objections.has(one) && !isMain(one)))
    if (reading.skipped.some(({ lacks }) => lacks === "artifact") && !awaitedBy(reading, ranked).some(builds))
      objections.set(reading, "it needs the files of a job that ci does not run");
  return objections;
}

/** Tells the user how to choose other jobs. `rivals` has, for each job that tests, the one that keeps it out. */
function noteChoice(notes: Notes, names: string[], rivals: Map<string, string>): void {
  const [[, first] = []] = rivals;
  if (names.length > 1) notes.guess(`ci runs the jobs ${someOf(names, 8)}; to choose others, pass --job`, "ci");
  if (first === undefined) return;
  const contested = [first, ...[...rivals.keys()].filter((name) => rivals.get(name) === first)];
  const others = names.filter((name) => !contested.includes(name));
  notes.ask({
    flag: "job",
    question: "Which job should ci run? They cannot share their servers.",
    choices: contested.map((name) => ({ name, value: [name, ...others].join() })),
  });
  notes.guess(`ci runs the job ${first}; to run ${someOf(contested.slice(1))} instead, pass --job`, "ci");
}

/**
 * Chooses the jobs of `ci`: all that test or check a change and can run here, or else those that `named` lists. Every
 * other job is noted as left out.
 */
export function chooseJobs(recipes: Recipes, named: string[], hasEngine: boolean): ChosenJobs {
  const { repository } = recipes;
  const { notes } = repository;
  const unread = repository.unread.size;
  const jobs = [...githubJobs(repository), ...gitlabJobs(repository)];
  noteUnreadFiles(repository, [...repository.unread].slice(unread));
  const readings = jobs.map((job) => readJob(recipes, job));
  refuseUnusable(readings, named);
  const scores = new Map(readings.map((reading) => [reading, scoreOf(reading)]));
  const score = (reading: JobReading): number => scores.get(reading) as number;
  const ranked = readings.toSorted((left, right) => score(right) - score(left));
  const main = ranked.find((one) =>
    named.length > 0
      ? named.some((name) => isCalled(one.job, name))
      : one.job.obstacle === undefined && (hasTests(one) || hasServers(one)),
  );
  const servers = new SharedServers();
  if (main === undefined || (named.length === 0 && !hasTests(main))) {
    if (main !== undefined) servers.add(main);
    noteLeftOut(
      notes,
      readings,
      new Map(readings.map((one) => [one, one.job.obstacle ?? "no job has a test that can run here"])),
    );
    noteOtherSystems(repository);
    return { main: main && { ...main, pieces: [] }, taken: [], servers };
  }

  const nameOf = namerOf(jobs);
  const objections = objectionsTo(recipes, ranked, main, named);
  // One job that needs an image would keep all the others from running.
  for (const reading of hasEngine || named.length > 0 || imageOf(main) ? [] : ranked.filter(imageOf))
    if (!objections.has(reading))
      objections.set(
        reading,
        `it needs the image ${imageOf(reading)}, and no container engine answers. --job takes it anyway`,
      );
  const wanted = (): JobReading[] => [main, ...readings.filter((one) => one !== main && !objections.has(one))];
  const rivals = new Map<string, string>();
  for (const reading of wanted().toSorted((left, right) => score(right) - score(left))) {
    const { rival, cause } = servers.conflictOf(reading) ?? {};
    if (rival === undefined) servers.add(reading);
    else {
      const [theirs, own] = [nameOf(rival.job), nameOf(reading.job)];
      const way = theirs === own ? "" : `. To take it instead, pass --job ${own}`;
      objections.set(
        reading,
        `it cannot run beside ${[theirs, rival.job.part].join(" ").trim()}, because ${cause}${way}`,
      );
      if (theirs !== own && hasTests(reading)) rivals.set(own, theirs);
    }
  }
  const taken = withoutRepeats(inOrder(wanted()));
  for (const reading of wanted().filter(({ job }) => !taken.some((one) => one.job === job))) {
    const difference = differenceOf(reading, taken);
    if (difference !== undefined) objections.set(reading, difference);
  }
  noteLeftOut(notes, readings, objections);
  noteOtherSystems(repository);
  const names = [...new Set(wanted().map(({ job }) => nameOf(job)))];
  if (named.length === 0) noteChoice(notes, names, rivals);
  return { main, taken, servers };
}
