// Reads `--shard`: a shard by its number, or the one that the CI's scheduler has given this job.
import { usageError } from "../../model/errors.js";
import { MAX_SHARDS, type Shard } from "./shards.js";

type Variables = Record<string, string | undefined>;

/** The variables in which a scheduler gives a job its index and the number of jobs. */
interface Scheduler {
  index: string;
  /** Kubernetes has none. */
  count?: string;
  first: 0 | 1;
}

/**
 * The first that has set its index counts. GitLab comes late, because projects copy other indexes into its variable for
 * their test tools. Kubernetes comes last, because the others may run their jobs on it.
 */
const SCHEDULERS: Scheduler[] = [
  { index: "CIRCLE_NODE_INDEX", count: "CIRCLE_NODE_TOTAL", first: 0 },
  { index: "BUILDKITE_PARALLEL_JOB", count: "BUILDKITE_PARALLEL_JOB_COUNT", first: 0 },
  { index: "CI_NODE_INDEX", count: "CI_NODE_TOTAL", first: 1 },
  { index: "JOB_COMPLETION_INDEX", first: 0 },
];

const wholeNumber = (text = ""): number => (/^\d+$/.test(text) ? Number(text) : NaN);
const isPossible = ({ index, count }: Shard): boolean => index >= 1 && index <= count && count <= MAX_SHARDS;

/** `given` is the N of `auto/N`. */
function shardOfJob(variables: Variables, given: string | undefined): Shard {
  const scheduler = SCHEDULERS.find(({ index }) => variables[index]);
  if (scheduler === undefined) {
    // GitLab and Buildkite set no index in a job that is not parallel.
    const isOnlyJob = variables.CI_NODE_TOTAL === "1" || variables.BUILDKITE === "true";
    if (isOnlyJob && wholeNumber(given ?? "1") === 1) return { index: 1, count: 1 };
    throw usageError(
      `--shard auto needs the job's index in one of ${SCHEDULERS.map(({ index }) => index).join(", ")}. Make the job parallel. Anywhere else, as on GitHub, name the shard: --shard K/N`,
    );
  }
  const stated = (scheduler.count && variables[scheduler.count]) || undefined;
  if (stated === undefined && given === undefined) {
    const [lack, number] = scheduler.count
      ? [`${scheduler.count} is not set`, "the number of jobs"]
      : ["Kubernetes does not tell a pod how many there are", "the Job's `completions`"];
    throw usageError(`--shard auto found ${scheduler.index}, but ${lack}. Write --shard auto/N, where N is ${number}.`);
  }
  if (stated !== undefined && given !== undefined && wholeNumber(stated) !== wholeNumber(given))
    throw usageError(`--shard auto/${given} does not fit ${scheduler.count}=${stated}. Write --shard auto.`);
  const text = variables[scheduler.index];
  const shard = { index: wholeNumber(text) + 1 - scheduler.first, count: wholeNumber(stated ?? given) };
  if (isPossible(shard)) return shard;
  const count = stated === undefined ? `auto/${given}` : `${scheduler.count}=${stated}`;
  throw usageError(
    `--shard auto: ${scheduler.index}=${text} and ${count} name no shard. That index counts from ${scheduler.first}, and there can be ${MAX_SHARDS} shards. Correct them, or write --shard K/N.`,
  );
}

export function parseShard(text: string | undefined, variables: Variables): Shard | undefined {
  if (text === undefined) return undefined;
  const auto = /^auto(?:\/(\d+))?$/.exec(text);
  if (auto !== null) return shardOfJob(variables, auto[1]);
  const [index = 0, count = 0] = /^\d+\/\d+$/.test(text) ? text.split("/").map(Number) : [];
  if (isPossible({ index, count })) return { index, count };
  throw usageError(
    `--shard must be auto, auto/N, or K/N with K from 1 to N and N up to ${MAX_SHARDS}, such as 2/3, not ${JSON.stringify(text)}`,
  );
}
