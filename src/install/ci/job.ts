import type { Container } from "../containers/container.js";
import { mappingOf, textOf } from "../files/user-files.js";
import type { Omission } from "../steps/pieces.js";
import type { Step } from "../steps/step.js";

export interface JobStep extends Step {
  /**
   * The commands of a GitLab job, which `script` joins. Like the steps of other systems, each can be left out alone.
   */
  lines?: string[];
  /** True if the step itself is given a secret, as one that publishes is. */
  hasOwnSecrets?: boolean;
  /** The name that its file gives it, which may say that an unknown program runs the tests. */
  title?: string;
}

/** A part of a matrix that is not read, such as `node=18, 20`. */
export interface OtherPart {
  name: string;
  reason: string;
}

/** A job of a CI system, as its file declares it. A job with a matrix gives one for each part that is read. */
export interface Job {
  file: string;
  name: string;
  /** The matrix values that tell it from the job's other parts, such as `group=app`. Empty if it is the only one. */
  part: string;
  /** Why `ci` cannot take this job, if it cannot. */
  obstacle?: string;
  /** True if its steps are in a file that is not read, so that it may test or check. */
  isUnread?: boolean;
  /** The names of the jobs in the same file that must pass before it. */
  after: string[];
  /** The jobs through which reusable workflows lead to it. */
  callers: Pick<Job, "file" | "name">[];
  otherParts: OtherPart[];
  containers: Container[];
  steps: JobStep[];
  /** The steps that cannot run outside the CI system. */
  skipped: Omission[];
  /** The steps whose work a slot has already done, such as a checkout. */
  replaced: string[];
}

/** Whether a job's `environment` is a place to deploy to. One for tests only holds their secrets. */
export const isDeployment = (environment: unknown): boolean =>
  environment !== undefined && !/^(ci|tests?|testing)$/i.test(textOf(mappingOf(environment).name ?? environment) ?? "");

export const newJob = (file: string, name: string, parts: Partial<Job> = {}): Job => ({
  file,
  name,
  part: "",
  after: [],
  callers: [],
  otherParts: [],
  containers: [],
  steps: [],
  skipped: [],
  replaced: [],
  ...parts,
});
