// A CI system sets variables of its own. Here they are unset, so a step that asks for one could skip its tests and pass.
import { excerpt } from "../files/notes.js";
import { literal, type Values } from "../files/values.js";
import type { Omission } from "../steps/pieces.js";

/** The values that are true of a run here. One part of one runs all of a split test suite. */
const KNOWN: Record<string, string> = {
  RUNNER_OS: "Linux",
  GITHUB_ACTIONS: "true",
  GITLAB_CI: "true",
  CI_NODE_INDEX: "1",
  CI_NODE_TOTAL: "1",
};
/** Tasks get stand-ins for these. */
const REPLACED = /^(GITHUB_(ENV|WORKSPACE|STEP_SUMMARY)|RUNNER_TEMP|CI_PROJECT_DIR)$/;
const REFERENCE = /\$\{?((?:GITHUB|GITLAB|RUNNER|CI)_\w+)/g;
const DECIDES = /(^|[\s;&|(!])(\[\[?|test|case)\s/;

const namesIn = (text: string): string[] => Array.from(text.matchAll(REFERENCE), ([, name]) => name as string);

/** Adds those of the known variables that the script refers to. `ofJob` are known for this job alone. */
export function withRunnerVariables(env: Values, script: string, ofJob: Record<string, string> = {}): Values {
  const known = { ...KNOWN, ...ofJob };
  const wanted = namesIn(script).filter((name) => Object.hasOwn(known, name) && !env.has(name));
  return new Map([...env, ...wanted.map((name) => [name, literal(known[name] as string)] as const)]);
}

/** Lists the lines of a script that decide by a variable whose value only the CI system knows. */
export function undecidedLines(env: Values, script: string): Omission[] {
  return script.split("\n").flatMap((line) => {
    const unknown = namesIn(line).find((name) => !env.has(name) && !REPLACED.test(name));
    const isCondition =
      unknown !== undefined &&
      DECIDES.test(line.slice(0, line.indexOf(unknown)).replace(/\b(npm|yarn|pnpm|go|cargo|make|run) test\s/g, ""));
    if (!isCondition) return [];
    const reason = `it decides by ${unknown}, which is unset here, so what depends on it may not run`;
    return { name: excerpt(line), reason, kind: "check", isSetup: true };
  });
}
