// Reads the steps of a job of GitHub Actions, and those of the project's own composite actions.
import { join } from "node:path";
import { mapValues } from "../../../model/names.js";
import { shellQuote } from "../../../model/shell-quote.js";
import { excerpt } from "../../files/notes.js";
import type { Repository } from "../../files/repository.js";
import { mappingOf, textOf, type Mapping } from "../../files/user-files.js";
import { placeholder, textsIn } from "../../files/values.js";
import { shellOfTemplate } from "../../shell/options.js";
import { commandsIn } from "../../shell/syntax.js";
import { isCheck, kindOf, mainCommand } from "../../steps/kinds.js";
import type { Job } from "../job.js";
import { linesByEvent, undecidedLines, withRunnerVariables } from "../runner-variables.js";
import { noteAction, wrappedScriptOf } from "./actions.js";
import { fillIn, isConditionTrue } from "./expressions.js";
import { serverOfAction } from "./servers.js";
import { withVariables, type Variables } from "./variables.js";

export const WORKSPACE = placeholder("NIXFIED_PROJECT_ROOT");
/** A shard that comes from a shell variable is not matched, and so runs as its step has it. */
export const SHARD_FLAG = / --shard[= ](["']?)(?:\$\{\{.*?\}\}|[\w/])+\1(?![^\s;&|)])/g;
/** The command lines that GitHub's runner has for the shells that it knows by name. */
const SHELLS = new Map([
  ["bash", "bash -e -o pipefail {0}"],
  ["sh", "sh -e {0}"],
  ["python", "python {0}"],
]);
/** A runner has a program for each version, such as `php8.3`. A developer's machine has one. */
const VERSIONED_PROGRAM = /\b(php|python)\$\{\{\s*matrix\.[\w-]+\s*\}\}(?= )/g;
const MAX_ACTION_DEPTH = 5;

/** What a step gets from the job, or from the step that calls its action. */
export interface Scope {
  variables: Variables;
  contexts: Mapping;
  /** The files of the actions that lead to it. */
  trail: string[];
}

/**
 * Whether only another step's result can say if this one runs. An output is not known here and counts as true, which is
 * right for the tests behind a filter of paths, but not for a step that is there to fail the job.
 */
function dependsOnAnotherStep(condition: string, commands: string[][]): boolean {
  const acting = commands.filter((words) => kindOf(words) !== "noise");
  const fails = acting.length > 0 && acting.every(([program]) => program === "exit" || program === "false");
  return /\bsteps\.[\w-]+\.(outcome|conclusion)/.test(condition) || (fails && /\b(steps|needs)\./.test(condition));
}

/**
 * Translates a condition on one variable into a test for the shell. Undefined if it is any other kind of condition.
 */
function shellTestOf(condition: string): string | undefined {
  const [, name, operator, value] =
    /^\s*(?:\$\{\{)?\s*env\.(\w+)\s*(?:([=!]=)\s*'([^']*)')?\s*(?:\}\})?\s*$/.exec(condition) ?? [];
  if (name === undefined) return undefined;
  if (operator === undefined) return `[ -n "\${${name}-}" ]`;
  return `[ "\${${name}-}" ${operator === "==" ? "=" : "!="} ${shellQuote(value ?? "")} ]`;
}

/** Adds the steps of a composite action of the project. Returns false if the step calls no such action. */
function addComposite(repository: Repository, job: Job, step: Mapping, { variables, contexts, trail }: Scope): boolean {
  const folder = /^\.\/(.*)/.exec(textOf(step.uses) ?? "")?.[1];
  const files =
    folder === undefined ? [] : ["action.yml", "action.yaml"].map((name) => join(repository.top, folder, name));
  const file = files.find((one) => repository.contains(one) && repository.has(one));
  if (file === undefined || trail.includes(file) || trail.length >= MAX_ACTION_DEPTH) return false;
  const action = mappingOf(repository.yaml(file)[0]?.value);
  const { using, steps = [] } = mappingOf(action.runs);
  if (using !== "composite") return false;
  const given = {
    ...mapValues(mappingOf(action.inputs), (input) => mappingOf(input).default),
    ...mappingOf(step.with),
  };
  const github = {
    ...mappingOf(contexts.github),
    action_path: `${WORKSPACE}/${join(repository.top, folder as string)}`,
  };
  const inner = { ...contexts, github, inputs: mapValues(given, (value) => fillIn(value, contexts)) };
  for (const one of [steps].flat().map(mappingOf)) {
    const own = { "continue-on-error": step["continue-on-error"], ...one };
    addStep(repository, job, own, { variables, contexts: inner, trail: [...trail, file] });
  }
  return true;
}

function addAction(repository: Repository, job: Job, step: Mapping, scope: Scope): void {
  const run = wrappedScriptOf(step);
  const servers = serverOfAction(job.file, step, scope.contexts);
  job.containers.push(...servers);
  if (run !== undefined) addStep(repository, job, { ...step, ...run, uses: undefined, shell: "bash -e {0}" }, scope);
  else if (servers.length > 0) job.replaced.push(textOf(step.uses) ?? "");
  else if (!addComposite(repository, job, step, scope)) noteAction(job, step);
}

/** Adds a step to a job, or else notes why it is left out. */
export function addStep(repository: Repository, job: Job, step: Mapping, scope: Scope): void {
  const { contexts } = scope;
  const variables = withVariables(scope.variables, step.env, contexts);
  const inherited = job.steps.flatMap(
    ({ script }) => (script.includes("GITHUB_ENV") && script.match(/\w+(?==)/g)) || [],
  );
  const atRunTime = Object.fromEntries(inherited.map((name) => [name, placeholder(name)]));
  const known = { ...contexts, env: { ...atRunTime, ...textsIn(variables.env) } };
  const condition = textOf(step.if) ?? "";
  const isDecidedLater = inherited.some((name) => new RegExp(`\\benv\\.${name}\\b`).test(condition));
  const isRun = isDecidedLater || isConditionTrue(step.if, known);
  const unmet = `its condition is false here: ${condition}`;
  // Remove `--shard`, so that one part runs all the tests and sets up for them only once.
  const run = textOf(step.run)
    ?.replace(SHARD_FLAG, "")
    .replace(VERSIONED_PROGRAM, (_, program: string) => (program === "php" ? program : "python3"));
  if (run === undefined)
    return isRun
      ? addAction(repository, job, step, { ...scope, variables, contexts: known })
      : noteAction(job, step, unmet);
  const commands = commandsIn(run.replace(/\$\{\{.*?\}\}/gs, "x"));
  const { kind } = mainCommand(commands, []);
  const leaveOut = (reason: string, isSetup = false, isMinor = false): void =>
    void job.skipped.push({ name: excerpt(run), reason, kind, isSetup, isMinor });
  const mayFail = fillIn(step["continue-on-error"], known) === "true";
  // A step that runs only after a failure is there to explain it, and is no check of its own.
  if (!isRun) return leaveOut(unmet, true, !isCheck({ kind }) || condition.includes("failure("));
  if (mayFail && isCheck({ kind })) return leaveOut("it may fail, by continue-on-error", true);
  if (dependsOnAnotherStep(condition, commands)) return leaveOut("it depends on how another step ended");

  const script = fillIn(run, known)?.replace(/\0(\w+)\0/g, "${$1}");
  const folder = fillIn(step["working-directory"], known)?.replace(WORKSPACE, ".");
  const named = fillIn(step.shell, known);
  const template = SHELLS.get(named ?? "") ?? named;
  const needsRunner = /<<.*GITHUB_ENV|GITHUB_(PATH|OUTPUT)|\bsecrets\./.test(run) || folder?.includes("\0");
  if (script === undefined || folder === undefined || needsRunner) {
    const isHarmless = (words: string[]): boolean => /^(noise|install|state)$/.test(kindOf(words));
    const onlySetsUp = commands.every(isHarmless) && !/GITHUB_ENV|>+ *[\w./]/.test(run);
    return leaveOut("it needs GitHub's runner", onlySetsUp, onlySetsUp);
  }
  // Without its share of the matrix, a step could run a part of the tests and pass.
  if (contexts.matrix === undefined && isCheck({ kind }) && /\bmatrix\./.test(JSON.stringify(step.env ?? "")))
    return leaveOut("it needs a value of the matrix, which another job computes");
  if (!template?.includes("{0}")) return leaveOut(`it needs the shell ${textOf(step.shell)}`);
  const guard = isDecidedLater && /^(ba)?sh\b/.test(template) ? shellTestOf(condition) : undefined;
  if (isDecidedLater && guard === undefined) return leaveOut("its condition has a variable that an earlier step sets");
  const env = withRunnerVariables(variables.env, script, {
    GITHUB_EVENT_NAME: `${mappingOf(contexts.github).event_name}`,
  });
  const unset = variables.unknown.filter((name) => isCheck({ kind }) && !inherited.includes(name));
  if (unset.length > 0)
    leaveOut(`it runs without ${unset.join(", ")}, which only GitHub knows, so it may do less`, true);
  else job.skipped.push(...undecidedLines(env, script, [...variables.unknown, ...variables.secrets]));
  job.skipped.push(...linesByEvent(run));
  job.steps.push({
    secrets: variables.secrets,
    env,
    script: guard === undefined ? script : `if ${guard}; then\n${script.trimEnd()}\nfi`,
    shell: { ...shellOfTemplate(template), ...(mayFail && { toleratedCodes: ["*"] }) },
    folder: repository.path(repository.top, folder),
    inherited,
    title: textOf(step.name),
    hasOwnSecrets: /\bsecrets\.|github\.token/.test(JSON.stringify(step.env ?? "")),
  });
}
