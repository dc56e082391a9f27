/** The outcome of one scenario, or of one rule of the policy. */
export interface Check {
  /** The area tag of the check's feature, without the `@`. */
  area: string;
  feature: string;
  name: string;
  /** The file and line of a scenario; the id of a rule. */
  location: string;
  status: "passed" | "failed" | "skipped";
  durationMs: number;
  /** Why the check failed or was skipped. */
  detail: string;
}

/** The runtime to verify. */
export interface Subject {
  /** The command that starts the runtime. It must work in a shell in any folder. */
  runtime: string;
  /** The folder with the runtime's code. Without one, the rules about code are skipped. */
  runtimeFiles: string | undefined;
}
