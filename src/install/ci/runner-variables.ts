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

/** Lists the lines of a script that decide by something which `find` names, and that is not as in CI. */
function linesDecidingBy(script: string, find: (line: string) => string | undefined, how: string): Omission[] {
  return script.split("\n").flatMap((line) => {
    const name = find(line);
    const before = line.slice(0, line.indexOf(name ?? "")).replace(/\b(npm|yarn|pnpm|go|cargo|make|run) test\s/g, "");
    if (name === undefined || !DECIDES.test(before)) return [];
    const reason = `it decides by ${name}, which ${how} here, so what depends on it may not run`;
    return { name: excerpt(line), reason, kind: "check", isSetup: true };
  });
}

/** Lists the lines that decide by a variable whose value only the CI system knows. `unset` names more of those. */
export function undecidedLines(env: Values, script: string, unset: string[] = []): Omission[] {
  const find = (line: string): string | undefined =>
    namesIn(line).find((name) => !env.has(name) && !REPLACED.test(name)) ??
    line.match(/(?<=\$\{?)\w+/g)?.find((name) => unset.includes(name) && !env.has(name));
  return linesDecidingBy(script, find, "is unset");
}

/** Lists the lines of a step of GitHub Actions that decide by the event or the branch. */
export const linesByEvent = (run: string): Omission[] =>
  linesDecidingBy(run, (line) => /\bgithub\.(event_name|ref)\b/.exec(line)?.[0], "has only one value");
