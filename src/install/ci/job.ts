import type { Container } from "../containers/container.js";
import type { Omission } from "../steps/pieces.js";
import type { Step } from "../steps/step.js";

export interface JobStep extends Step {
  /**
   * The commands of a GitLab job, which `script` joins. Like the steps of other systems, each can be left out alone.
   */
  lines?: string[];
  /** True if the step itself is given a secret, as one that publishes is. */
  hasOwnSecrets?: boolean;
}

/** A job of a CI system, as its file declares it. */
export interface Job {
  file: string;
  name: string;
  /** Why `ci` cannot take this job, if it cannot. */
  obstacle?: string;
  /** The matrix values that were picked from several, as `key=value`. Operating systems and versions are not listed. */
  choices?: string[];
  /** The parts of its matrix that were not picked, such as `node=18, 20`. */
  otherParts: string[];
  containers: Container[];
  steps: JobStep[];
  /** The steps that cannot run outside the CI system. */
  skipped: Omission[];
}
