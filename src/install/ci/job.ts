import type { Container } from "../containers/container.js";
import type { Step } from "../steps/pieces.js";

/** A job of a CI system, as its file declares it. */
export interface Job {
  file: string;
  name: string;
  /** The values that were taken from a matrix that has others, leaving out systems and versions. */
  choices?: string[];
  containers: Container[];
  steps: Step[];
  /** The steps that cannot be understood here, each with the reason. */
  left: string[];
}
