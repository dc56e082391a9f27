// What is known of the actions that steps call. Their code is not read.
import { excerpt } from "../../files/notes.js";
import { mappingOf, textOf, textsOf, type Mapping } from "../../files/user-files.js";
import { commandsIn } from "../../shell/syntax.js";
import { isCheck, mainCommand, namePart } from "../../steps/kinds.js";
import type { Job } from "../job.js";

/** The actions that only retry a script or give it a screen, with the input that holds the script. */
const WRAPPERS: [action: RegExp, input: string][] = [
  [/^(nick-(fields|invision)\/retry|wandalen\/wretry\.action)@/i, "command"],
  [/^(coactions\/setup-xvfb|gabrielbb\/xvfb-action)@/i, "run"],
];
/** The actions that check out, or install tools and packages, as the developer has done. */
const SETS_UP = namePart("checkout|setup|install|cache|toolchain|mise-action|harden-runner");
const CHECKS = namePart("\\w*lint\\w*|checks?|pre-commit|codeql|audit|scan|ruff|black|clippy");
const TESTS = namePart("tests?");
const RUNNERS = namePart("cypress-io|bats|pytest|phpunit|jest|rspec");

/** The keys of the `run` step that does what a step with a wrapping action does. */
export function wrappedScriptOf(step: Mapping): Mapping | undefined {
  const inputs = mappingOf(step.with);
  const [, input = ""] = WRAPPERS.find(([action]) => action.test(textOf(step.uses) ?? "")) ?? [];
  const run = textOf(inputs[input]);
  return run === undefined ? run : { run, "working-directory": inputs["working-directory"] ?? inputs.current_path };
}

/** Notes a step that calls an action. `unmet` says why it would not run anyway. */
export function noteAction(job: Job, step: Mapping, unmet?: string): void {
  // A commit's hash says nothing to a reader.
  const name = textOf(step.uses)?.replace(/@[0-9a-f]{40}$/, "") ?? textOf(step.name) ?? "an empty step";
  const action = name.replace(/@.*/, "").toLowerCase();
  const inputs = mappingOf(step.with);
  const wrapped = Object.entries(inputs)
    .flatMap(([key, value]) => (/command|run|script|cmd|test/i.test(key) ? textsOf(value) : []))
    .map((text) => ({ text, ...mainCommand(commandsIn(text.replace(/\$\{\{.*?\}\}/gs, "x")), []) }))
    .find(isCheck);
  const isOtherRepository = action === "actions/checkout" && /^[\w.-]+\/[\w.-]+$/.test(textOf(inputs.repository) ?? "");
  if (unmet !== undefined) job.skipped.push({ name, reason: unmet, kind: "other", isSetup: true, isMinor: true });
  else if (wrapped !== undefined && action !== "actions/github-script") {
    const reason = `it runs inside the action ${name}, and actions are not read`;
    job.skipped.push({ name: excerpt(wrapped.text), reason, kind: wrapped.kind, isSetup: true });
  } else if (isOtherRepository)
    job.skipped.push({ name, reason: "it fetches another repository", kind: "other", lacks: "repository" });
  else if (action.endsWith("/download-artifact"))
    job.skipped.push({
      name,
      reason: "it fetches another job's files",
      kind: "other",
      isSetup: true,
      lacks: "artifact",
    });
  else if (SETS_UP.test(action) && !name.startsWith("./")) job.replaced.push(name);
  else {
    const reports = /upload|report|publish|comment|cov/.test(action);
    const tests = RUNNERS.test(action) || (TESTS.test(action) && !reports);
    const kind = tests ? "test" : CHECKS.test(action) && !reports ? "check" : "other";
    const isMinor = kind === "other" && !name.startsWith("./");
    job.skipped.push({ name, reason: "it is an action, and actions are not read", kind, isSetup: true, isMinor });
  }
}
