import { shellQuote } from "../../model/shell-quote.js";
import { placeholder, type Values } from "../files/values.js";
import type { Recipes } from "../recipes/recipes.js";
import { judgeScript } from "../safety/judge.js";
import { folderAt, TEMPORARY, UNKNOWN } from "../safety/paths.js";
import type { Verdict } from "../safety/verdict.js";
import { PLAIN_SHELL, type Shell } from "../shell/options.js";

/** A script with its shell, working folder and environment variables, such as a step of a CI job. */
export interface Step {
  script: string;
  shell: Shell;
  folder: string;
  env: Values;
  /** The names of the variables that come from the CI system's secrets. */
  secrets: string[];
  /** The names of the variables that earlier steps set while they run. */
  inherited?: string[];
  /** True if it is the command of a service, which may go on for ever. */
  isService?: boolean;
  /** Lines of bash that prepare the script's variables. */
  prelude?: string[];
}

/** A command of the project, such as a line of its Procfile. */
export const plainStep = (script: string): Step => ({
  script,
  shell: { ...PLAIN_SHELL, program: "bash" },
  folder: ".",
  env: new Map(),
  secrets: [],
});

/** Two steps with the same key would be the same task or service. */
export const keyOf = ({ folder, script, env, shell, prelude = [] }: Step): string =>
  JSON.stringify([folder, script, [...env], shell, prelude]);

/** Local stand-ins for the variables of GitHub's runner. */
const RUNNER_VARIABLES: Record<string, string> = {
  GITHUB_ENV: `${placeholder("STATE_DIR")}/github-env`,
  GITHUB_WORKSPACE: placeholder("NIXFIED_PROJECT_ROOT"),
  GITHUB_STEP_SUMMARY: "/dev/null",
  RUNNER_TEMP: placeholder("TMPDIR"),
};

/** Gives a step the variables that earlier steps of its job appended to GITHUB_ENV. */
export const READ_EARLIER_VARIABLES =
  'if [ -f "$GITHUB_ENV" ]; then while IFS= read -r line; do export "$line"; done < "$GITHUB_ENV"; fi';

/** A step gets only those of the runner's variables that it mentions. */
export const runnerVariablesOf = ({ script, prelude = [] }: Step): [string, string][] =>
  Object.entries(RUNNER_VARIABLES).filter(([name]) => [script, ...prelude].some((text) => text.includes(name)));

/** Says what a step would do as a task, with the variables that it would have there. */
export function judgeStep(recipes: Recipes, step: Step): Verdict {
  const ours: Record<string, string> = {
    NIXFIED_PROJECT_ROOT: folderAt(recipes.repository, "."),
    TMPDIR: TEMPORARY,
    STATE_DIR: `${TEMPORARY}/state`,
  };
  const given = [...Array.from(step.env, ([name, { text }]) => [name, text]), ...runnerVariablesOf(step)];
  const filled = given.map(([name, text = ""]) => [
    name,
    text.replace(/\0(\w+)\0/g, (_, own: string) => ours[own] ?? UNKNOWN),
  ]);
  const unknown = [...(step.inherited ?? []), ...step.secrets].map((name) => [name, UNKNOWN]);
  const { findings, commands } = judgeScript(recipes, {
    ...step,
    variables: { ...Object.fromEntries([...filled, ...unknown]), ...ours },
  });
  return { findings: findings.filter(({ isEndless }) => !(isEndless && step.isService)), commands };
}

/** Whether a script does the same in any shell and under any options: it only lists commands with plain words. */
export function isPlain({ script, shell }: Pick<Step, "script" | "shell">): boolean {
  const hasSyntax = /[$`|;&<>(){}[\]!]|(^|\s)(source|\.|eval|let|set|echo)\s/.test(script.replaceAll(" && ", " "));
  return (
    /^(ba)?sh$/.test(shell.program) && !shell.toleratedCodes && !hasSyntax && (shell.errexit || !script.includes("\n"))
  );
}

/** Turns off those of a task's options that the step's shell does not have. */
function optionsLine({ errexit, nounset, pipefail }: Shell): string[] {
  const letters = (errexit ? "" : "e") + (nounset ? "" : "u");
  // `framework::upgrade` warns of the form `set +o pipefail`, which an earlier release wrote whatever the step's
  // shell was.
  if (!pipefail) return [letters === "" ? "set -eu +o pipefail" : `set +${letters}o pipefail`];
  return letters === "" ? [] : [`set +${letters}`];
}

/** A command that runs the script in a shell or an interpreter of its own. */
function inOwnProcess(script: string, { program, errexit, nounset, pipefail }: Shell): string {
  const options = [program === "bash" && "--norc", errexit && "-e", nounset && "-u", pipefail && "-o pipefail"];
  if (!program.includes("{0}")) return [program, ...options.filter(Boolean), "-c", shellQuote(script)].join(" ");
  const words = program.split(/\s+/).map((word) =>
    word
      .split("{0}")
      .map((part) => part && shellQuote(part))
      .join('"$script"'),
  );
  return `script=$(mktemp "$TMPDIR/step.XXXXXX")\nprintf '%s\\n' ${shellQuote(script)} > "$script"\n${words.join(" ")}`;
}

/**
 * Writes a step as a task's command, which runs under `bash -euo pipefail`, so that it fails exactly when the step
 * does.
 */
export function commandOf(step: Step): string {
  const { script, shell, prelude = [] } = step;
  if (isPlain(step)) return [...prelude, script].join("\n");
  if (shell.program === "bash" && !shell.toleratedCodes) return [...optionsLine(shell), ...prelude, script].join("\n");
  const tolerance =
    shell.toleratedCodes &&
    ` || { code=$?; case $code in ${shell.toleratedCodes.join("|")}) ;; *) exit $code ;; esac; }`;
  return [...prelude, inOwnProcess(script, shell) + (tolerance ?? "")].join("\n");
}
