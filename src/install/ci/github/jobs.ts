// Reads one job of GitHub Actions, once for each part of its matrix that tests something else.
import type { Container } from "../../containers/container.js";
import type { Repository } from "../../files/repository.js";
import { mappingOf, textOf, textsOf, type Mapping } from "../../files/user-files.js";
import { literal } from "../../files/values.js";
import { isDeployment, newJob, type Job, type OtherPart } from "../job.js";
import { partsOf } from "../matrix-parts.js";
import { fillIn, isConditionTrue, valueOf } from "./expressions.js";
import { combinationsOf } from "./matrix.js";
import { containersOf } from "./servers.js";
import { addStep, SHARD_FLAG } from "./steps.js";
import { withVariables, type Variables } from "./variables.js";

/** A job as its workflow's file has it. */
export interface Declared {
  file: string;
  workflow: Mapping;
  name: string;
  job: Mapping;
}

/** One combination of a job's matrix, with the contexts for its expressions. */
export interface Part extends Pick<Job, "part" | "otherParts" | "obstacle"> {
  contexts: Mapping;
}

const stepsOf = (job: Mapping): Mapping[] => [job.steps ?? []].flat().map(mappingOf);

/** Says why a job is not a check that can run here. Undefined if it is one. */
function obstacleOf(job: Mapping, contexts: Mapping): string | undefined {
  const labels = textsOf(job["runs-on"]).map((label) => fillIn(label, contexts));
  const system = /windows|macos/i.exec(labels.join())?.[0];
  if (system !== undefined) return `it runs on ${system}`;
  if (valueOf(job["continue-on-error"], contexts) === true) return "it may fail, by continue-on-error";
  // A job that skips pull requests so as not to run twice is still one of the project's checks.
  const onPush = { ...contexts, github: { ...mappingOf(contexts.github), event_name: "push" } };
  if (!isConditionTrue(job.if, contexts) && !isConditionTrue(job.if, onPush))
    return `its condition is false here: ${textOf(job.if)?.trim()}`;
  const deploys = isDeployment(job.environment) && job.services === undefined;
  return deploys ? "it has an environment and no services, so it counts as a deployment" : undefined;
}

/** The text of all that decides what a job runs. Names, and the inputs of the actions that install tools, do not. */
function decidingText(job: Mapping): string {
  const steps = stepsOf(job).map((step) =>
    /^(?!\.\/).*(setup|cache|upload|cov)/.test(textOf(step.uses) ?? "") ? {} : { ...step, name: undefined },
  );
  return JSON.stringify([job.env, job.services, job.defaults, job.with, mappingOf(job.container).env, steps]);
}

/** Lists the parts of a job that are read. If none can run here, it is one that says why. */
export function partsOfJob(job: Mapping, outer: Mapping): Part[] {
  const combinations = combinationsOf(job, outer);
  if (combinations === undefined) {
    const { matrix } = mappingOf(job.strategy);
    const name = textOf(matrix) ?? JSON.stringify(matrix);
    const otherParts: OtherPart[] = [{ name, reason: "another job computes it" }];
    return [{ contexts: outer, part: "", otherParts, obstacle: obstacleOf(job, outer) }];
  }
  const text = decidingText(job);
  const shards = stepsOf(job)
    .flatMap(({ run }) => textOf(run)?.match(SHARD_FLAG) ?? [])
    .join();
  const names = (where: string, key: string): boolean =>
    new RegExp(`matrix(\\.|\\[')${key.replace(/[^\w-]/g, ".")}(?![\\w-])`).test(where);
  const countsParts = /strategy\.job-index|\(matrix\)/.test(text);
  const numbered = combinations.map((one, at) => (countsParts ? { "job-index": at, ...one } : one));
  const contextsOf = (matrix: Mapping): Mapping => ({
    ...outer,
    matrix,
    strategy: { "job-index": numbered.indexOf(matrix), "job-total": numbered.length },
  });
  const { taken, others } = partsOf(
    {
      combinations: numbered,
      isUsed: (key) => key === "job-index" || names(text, key),
      obstacleOf: (matrix) => obstacleOf(job, contextsOf(matrix)),
      // Some steps, such as the linter, may run for only one version.
      scoreOf: (matrix) =>
        stepsOf(job).filter((step) => step.run && isConditionTrue(step.if, contextsOf(matrix))).length,
    },
    (key) => names(shards, key),
  );
  const first = contextsOf(numbered[0] as Mapping);
  if (taken.length === 0) return [{ contexts: first, part: "", otherParts: [], obstacle: obstacleOf(job, first) }];
  return taken.map(({ combination, part }) => ({ contexts: contextsOf(combination), part, otherParts: others }));
}

/** Reads the servers and the steps of one part of a job. */
export function jobOf(repository: Repository, { file, workflow, name, job }: Declared, part: Part): Job {
  const { contexts: given, ...facts } = part;
  const contexts = { ...given };
  const base = { env: new Map([["CI", literal("true")]]), secrets: [], unknown: [] };
  const variablesOf = (): Variables =>
    [workflow.env, mappingOf(job.container).env, job.env].reduce<Variables>(
      (outer, env) => withVariables(outer, env, contexts),
      base,
    );
  const containers = containersOf(file, job, contexts, variablesOf());
  const portsOf = ({ ports }: Container): Mapping =>
    Object.fromEntries(ports.map((port) => [port.target, port.published]));
  contexts.job = { services: Object.fromEntries(containers.map((one) => [one.name, { ports: portsOf(one) }])) };
  const result = newJob(file, name, { ...facts, after: textsOf(job.needs), containers });
  // A step that names no shell has no pipefail, and in a container it runs under `sh`.
  const shell = job.container === undefined ? "bash -e {0}" : "sh";
  const defaults = { shell, ...mappingOf(mappingOf(workflow.defaults).run), ...mappingOf(mappingOf(job.defaults).run) };
  const scope = { variables: variablesOf(), contexts, trail: [] };
  for (const step of stepsOf(job)) addStep(repository, result, { ...defaults, ...step }, scope);
  return result;
}
