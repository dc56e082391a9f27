import type { Container } from "../containers/container.js";
import type { Step } from "../steps/pieces.js";

/** A job of a CI system, as its file declares it. */
export interface Job {
  file: string;
  name: string;
  /** The matrix values that were picked from several, as `key=value`. Operating systems and versions are not listed. */
  choices?: string[];
  containers: Container[];
  steps: Step[];
  /** The steps that cannot run outside the CI system, each as a message with the reason. */
  skipped: string[];
}
