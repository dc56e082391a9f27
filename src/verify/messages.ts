import type { Envelope, Pickle, TestCase, TestStepFinished } from "@cucumber/messages";
import type { Check } from "./check.js";

interface Attempt {
  testCase: TestCase;
  steps: TestStepFinished[];
  attached: string[];
}

const STACK_FRAMES = /\n\s+at .*/g;
const SKIP_NOTE = "SKIP: ";

/** Folds cucumber's messages into one check for each scenario. */
export class MessageFold {
  hasFinished = false;
  private readonly features = new Map<string | undefined, string>();
  private readonly pickles = new Map<string, Pickle>();
  private readonly testCases = new Map<string, TestCase>();
  private readonly attempts = new Map<string | undefined, Attempt>();

  /** Returns a check when the message ends a scenario. */
  take(message: Envelope): Check | undefined {
    const { gherkinDocument: document, pickle, testCase, testCaseStarted: started, testStepFinished: step } = message;
    const { attachment, testCaseFinished: finished } = message;
    if (document?.feature) this.features.set(document.uri, document.feature.name);
    if (pickle) this.pickles.set(pickle.id, pickle);
    if (testCase) this.testCases.set(testCase.id, testCase);
    if (started) {
      const begun = this.testCases.get(started.testCaseId) as TestCase;
      this.attempts.set(started.id, { testCase: begun, steps: [], attached: [] });
    }
    if (step) this.attempts.get(step.testCaseStartedId)?.steps.push(step);
    if (attachment) this.attempts.get(attachment.testCaseStartedId)?.attached.push(attachment.body);
    if (message.testRunFinished) this.hasFinished = true;
    const attempt = finished && (this.attempts.get(finished.testCaseStartedId) as Attempt);
    if (attempt) this.testCases.delete(attempt.testCase.id);
    return attempt && this.judge(attempt);
  }

  /** Call once cucumber has exited. A scenario that was planned but did not end, as when its worker died, has failed. */
  unfinished(): Check[] {
    return [...this.testCases.values()].map((testCase) => ({
      ...this.judge({ testCase, steps: [], attached: [] }),
      status: "failed",
      detail: "the scenario did not end: the process that was to run it died",
    }));
  }

  private judge({ testCase, steps, attached }: Attempt): Check {
    const pickle = this.pickles.get(testCase.pickleId) as Pickle;
    const results = steps.map(({ testStepResult }) => testStepResult);
    const broken = steps.find(({ testStepResult: { status } }) => status !== "PASSED" && status !== "SKIPPED");
    const facts = {
      area: pickle.tags.find(({ name }) => !name.startsWith("@needs-"))?.name.slice(1) ?? "",
      feature: this.features.get(pickle.uri) ?? "",
      name: pickle.name,
      location: `${pickle.uri}:${pickle.location?.line ?? 1}`,
      durationMs: Math.round(
        results.reduce((ms, { duration }) => ms + duration.seconds * 1e3 + duration.nanos / 1e6, 0),
      ),
    };
    if (broken !== undefined) {
      const { pickleStepId } = testCase.testSteps.find(({ id }) => id === broken.testStepId) ?? {};
      const step = pickle.steps.find(({ id }) => id === pickleStepId)?.text ?? "setting up or cleaning up";
      const { message = `the step is ${broken.testStepResult.status.toLowerCase()}` } = broken.testStepResult;
      return {
        ...facts,
        status: "failed",
        detail: [`at: ${step}`, message.replace(STACK_FRAMES, ""), ...attached].join("\n"),
      };
    }
    const reason = attached.find((text) => text.startsWith(SKIP_NOTE))?.slice(SKIP_NOTE.length) ?? "";
    return {
      ...facts,
      status: results.some(({ status }) => status === "SKIPPED") ? "skipped" : "passed",
      detail: reason,
    };
  }
}
