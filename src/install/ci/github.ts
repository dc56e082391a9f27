import { join } from "node:path";
import { isRecord, mapValues } from "../../model/names.js";
import { shellQuote } from "../../model/shell-quote.js";
import { newContainer, parsePorts, type Container } from "../containers/container.js";
import { flagVariables } from "../containers/docker-run.js";
import { excerpt } from "../files/notes.js";
import type { Repository } from "../files/repository.js";
import { mappingOf, textOf, textsOf, type Mapping } from "../files/user-files.js";
import { literal, placeholder, textsIn, type Values } from "../files/values.js";
import { shellOfTemplate } from "../shell/options.js";
import { commandsIn } from "../shell/syntax.js";
import { flagValues, splitWords } from "../shell/words.js";
import { kindOf, mainCommand, isCheck, namePart } from "../steps/kinds.js";
import type { Step } from "../steps/step.js";
import { fillIn, isConditionTrue } from "./expressions.js";
import type { Job } from "./job.js";
import { choicesOf, combinationOf, otherPartsOf } from "./matrix.js";
import { undecidedLines, withRunnerVariables } from "./runner-variables.js";

const CHECKS_A_CHANGE = /^(push|pull_request|pull_request_target|merge_group|workflow_call)$/;
const WORKSPACE = placeholder("NIXFIED_PROJECT_ROOT");
/** An action that starts a server, such as `setup-postgres` or `redis-github-action`. */
const SERVER_ACTION = /^[^/]+\/[\w-]*?(postgres|mysql|mariadb|redis|mongo)(?!\w*-cli)[\w-]*@/i;
/** The command lines that GitHub's runner has for the shells that it knows by name. */
const SHELLS = new Map([
  ["bash", "bash -e -o pipefail {0}"],
  ["sh", "sh -e {0}"],
  ["python", "python {0}"],
]);
const CHECKING_ACTION = namePart(
  "tests?|\\w*lint\\w*|checks?|pre-commit|cypress-io|codeql|audit|scan|ruff|black|clippy",
);
const SHARD_FLAG = / --shard[= ](\$\{\{.*?\}\}|[^\s$])+/g;

type Variables = Pick<Step, "env" | "secrets">;

function withVariables(outer: Variables, declared: unknown, contexts: Mapping): Variables {
  const { env, secrets } = { env: new Map(outer.env), secrets: [...outer.secrets] };
  for (const [name, template] of Object.entries(mappingOf(declared))) {
    const text = fillIn(template, { ...contexts, env: textsIn(outer.env) });
    if (text === "" && /\bsecrets\./.test(textOf(template) ?? "")) secrets.push(name);
    else if (text !== undefined) env.set(name, literal(text));
  }
  return { env, secrets };
}

function containersOf(file: string, job: Mapping, contexts: Mapping, outer: Variables): Container[] {
  const known = { ...contexts, env: textsIn(outer.env) };
  const text = (template: unknown): string => fillIn(template, known) ?? "";
  return Object.entries(mappingOf(job.services)).flatMap(([name, value]) => {
    const service = isRecord(value) ? value : ({ image: value } as Mapping);
    const own = withVariables({ env: new Map(), secrets: [] }, mapValues(mappingOf(service.env), text), known).env;
    const container = newContainer(name, file, {
      image: text(service.image),
      platform: flagValues(splitWords(text(service.options)), "--platform")[0],
      command: service.command === undefined ? undefined : splitWords(text(service.command)),
      environment: new Map([...own, ...flagVariables(splitWords(text(service.options)), new Map())]),
      // If a service names no host port, GitHub's runner picks a free one. Here the container's port is used.
      ports: textsOf(service.ports)
        .flatMap((port) => parsePorts(text(port)))
        .map(({ published, target }) => ({ published: published ?? target, target })),
    });
    return container.image ? container : [];
  });
}

function serverOfAction(file: string, step: Mapping, contexts: Mapping): Container[] {
  const product = SERVER_ACTION.exec(textOf(step.uses) ?? "")?.[1]?.toLowerCase();
  if (product === undefined) return [];
  const inputs = Object.entries(mappingOf(step.with));
  const input = (pattern: RegExp): string => fillIn(inputs.find(([key]) => pattern.test(key))?.[1], contexts) ?? "";
  const stem = { postgres: "POSTGRES", mongo: "MONGO_INITDB_ROOT", redis: "REDIS" }[product] ?? "MYSQL";
  const given = { USER: /user(name)?$/, PASSWORD: /password$/, DATABASE: /(db|database)$/ };
  const environment: Values = new Map(
    Object.entries(given).map(([part, key]) => [`${stem}_${part}`, literal(input(key))]),
  );
  return [newContainer(product, file, { image: `${product}:${input(/version$/) || "latest"}`, environment })];
}

/** Says why a job is not a check that can run here. Undefined if it is one. */
function obstacleOf(job: Mapping, contexts: Mapping): string | undefined {
  const system = /windows|macos/i.exec(
    textsOf(job["runs-on"])
      .map((label) => fillIn(label, contexts))
      .join(),
  )?.[0];
  if (system !== undefined) return `it runs on ${system}`;
  if (job.uses !== undefined) return `it calls the workflow ${textOf(job.uses)}`;
  if (job["continue-on-error"] === true) return "it may fail, by continue-on-error";
  const deploys = job.environment !== undefined && job.services === undefined;
  return deploys ? "it has an environment and no services, so it counts as a deployment" : undefined;
}

function matrixPartsOf(job: Mapping, picked: unknown): string[] {
  const { matrix = {} } = mappingOf(job.strategy);
  if (!isRecord(matrix)) return [`${textOf(matrix)}`];
  // The picked part runs all shards, because its `--shard` is removed.
  const shards =
    JSON.stringify(job.steps ?? "")
      .match(SHARD_FLAG)
      ?.join() ?? "";
  const keys = Object.entries(matrix).filter(
    ([key]) => !/^(in|ex)clude$/.test(key) && !shards.includes(`matrix.${key}`),
  );
  return otherPartsOf(Object.fromEntries(keys), [matrix.include].flat().filter(isRecord), mappingOf(picked));
}

/** Notes a step that calls an action, if that action seems to test or check. */
function noteAction(job: Job, step: Mapping): void {
  const name = textOf(step.uses) ?? "";
  const checks = CHECKING_ACTION.test(name.replace(/@.*/, "")) && !/upload|report|setup|install/.test(name);
  // Actions that retry a command, or give it a screen, take that command as an input.
  const wrapped = Object.entries(mappingOf(step.with))
    .flatMap(([key, value]) => (/command|run|script|cmd|test/i.test(key) ? textsOf(value) : []))
    .find((text) => isCheck(mainCommand(commandsIn(text.replace(/\$\{\{.*?\}\}/gs, "x")), [])));
  if (wrapped !== undefined) {
    const reason = `it runs inside the action ${name}, and actions are not read`;
    job.skipped.push({ name: excerpt(wrapped), reason, kind: "check", isSetup: true });
  } else if (checks || name.startsWith("./"))
    job.skipped.push({
      name,
      reason: "it is an action, and actions are not read",
      kind: checks ? "check" : "other",
      isSetup: true,
    });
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

/** Adds a step to a job, or else notes why it is left out. `outer` are the job's variables. */
function addStep(repository: Repository, job: Job, step: Mapping, outer: Variables, contexts: Mapping): void {
  const variables = withVariables(outer, step.env, contexts);
  const inherited = job.steps.flatMap(
    ({ script }) => (script.includes("GITHUB_ENV") && script.match(/\w+(?==)/g)) || [],
  );
  const atRunTime = Object.fromEntries(inherited.map((name) => [name, placeholder(name)]));
  const known = { ...contexts, env: { ...atRunTime, ...textsIn(variables.env) } };
  const condition = textOf(step.if) ?? "";
  const isDecidedLater = inherited.some((name) => new RegExp(`\\benv\\.${name}\\b`).test(condition));
  const isRun = isDecidedLater || isConditionTrue(step.if, known);
  if (isRun) job.containers.push(...serverOfAction(job.file, step, known));
  // Remove `--shard`, or the one matrix combination that is used would run only part of the tests.
  const run = textOf(step.run)?.replace(SHARD_FLAG, "");
  if (run === undefined) return isRun ? noteAction(job, step) : undefined;
  const commands = commandsIn(run.replace(/\$\{\{.*?\}\}/gs, "x"));
  const { kind } = mainCommand(commands, []);
  const leaveOut = (reason: string, isSetup = false): void =>
    void job.skipped.push({ name: excerpt(run), reason, kind, isSetup });
  const mayFail = fillIn(step["continue-on-error"], known) === "true";
  if (!isRun) {
    // A step that runs only after a failure is there to explain it, and is no check of its own.
    const isMissed = isCheck({ kind }) && !condition.includes("failure(");
    if (isMissed) leaveOut(`its condition is false here: ${condition}`, true);
    return;
  }
  if (mayFail && isCheck({ kind })) return leaveOut("it may fail, by continue-on-error", true);
  if (dependsOnAnotherStep(condition, commands)) return leaveOut("it depends on how another step ended");

  const script = fillIn(run, known)?.replace(/\0(\w+)\0/g, "${$1}");
  const folder = fillIn(step["working-directory"], known)?.replace(WORKSPACE, ".");
  const named = fillIn(step.shell, known);
  const template = SHELLS.get(named ?? "") ?? named;
  const needsRunner = /<<.*GITHUB_ENV|GITHUB_(PATH|OUTPUT)|\bsecrets\./.test(run) || folder?.includes("\0");
  if (script === undefined || folder === undefined || needsRunner) {
    const onlyPrints = commands.every((words) => kindOf(words) === "noise") && !run.includes("GITHUB_ENV");
    if (!onlyPrints) leaveOut("it needs GitHub's runner");
    return;
  }
  if (!template?.includes("{0}")) return leaveOut(`it needs the shell ${textOf(step.shell)}`);
  const guard = isDecidedLater && /^(ba)?sh\b/.test(template) ? shellTestOf(condition) : undefined;
  if (isDecidedLater && guard === undefined) return leaveOut("its condition has a variable that an earlier step sets");
  const env = withRunnerVariables(variables.env, script, {
    GITHUB_EVENT_NAME: `${mappingOf(contexts.github).event_name}`,
  });
  job.skipped.push(...undecidedLines(env, script));
  job.steps.push({
    ...variables,
    env,
    script: guard === undefined ? script : `if ${guard}; then\n${script.trimEnd()}\nfi`,
    shell: { ...shellOfTemplate(template), ...(mayFail && { toleratedCodes: ["*"] }) },
    folder: repository.path(repository.top, folder),
    inherited,
    hasOwnSecrets: /\bsecrets\.|github\.token/.test(JSON.stringify(step.env ?? "")),
  });
}

const eventsOf = ({ on = "push" }: Mapping): string[] => (isRecord(on) ? Object.keys(on) : textsOf(on));

/** A run here stands for a pull request, or else for a push to a branch that is never the one that is deployed. */
function triggerOf(workflow: Mapping): { event_name: string; ref: string } {
  const events = eventsOf(workflow).filter((event) => CHECKS_A_CHANGE.test(event));
  if (events.join() === "push") return { event_name: "push", ref: "refs/heads/local" };
  return { event_name: "pull_request", ref: "refs/pull/1/merge" };
}

function jobOf(repository: Repository, file: string, workflow: Mapping, name: string, job: Mapping): Job {
  const inputs = mapValues(
    mappingOf(mappingOf(mappingOf(workflow.on).workflow_call).inputs),
    (one) => mappingOf(one).default,
  );
  const contexts: Mapping = {
    inputs,
    secrets: {},
    vars: {},
    runner: { os: "Linux", temp: placeholder("TMPDIR") },
    github: { ...triggerOf(workflow), workspace: WORKSPACE, sha: "local", run_id: "0" },
  };
  contexts.matrix = combinationOf(job, contexts);
  const base = { env: new Map([["CI", literal("true")]]), secrets: [] };
  const variablesOf = (): Variables =>
    [workflow.env, mappingOf(job.container).env, job.env].reduce<Variables>(
      (outer, env) => withVariables(outer, env, contexts),
      base,
    );
  const containers = containersOf(file, job, contexts, variablesOf());
  const portsOf = ({ ports }: Container): Mapping =>
    Object.fromEntries(ports.map((port) => [port.target, port.published]));
  contexts.job = { services: Object.fromEntries(containers.map((one) => [one.name, { ports: portsOf(one) }])) };
  const result: Job = {
    file,
    name,
    obstacle: obstacleOf(job, contexts),
    choices: choicesOf(job, contexts.matrix),
    otherParts: matrixPartsOf(job, contexts.matrix),
    containers,
    steps: [],
    skipped: [],
  };
  // A step that names no shell has no pipefail, and in a container it runs under `sh`.
  const shell = job.container === undefined ? "bash -e {0}" : "sh";
  const defaults = { shell, ...mappingOf(mappingOf(workflow.defaults).run), ...mappingOf(mappingOf(job.defaults).run) };
  for (const step of [job.steps ?? []].flat())
    addStep(repository, result, { ...defaults, ...mappingOf(step) }, variablesOf(), contexts);
  return result;
}

/** Reads the jobs of GitHub Actions. */
export function githubJobs(repository: Repository): Job[] {
  const folder = join(repository.top, ".github/workflows");
  return repository
    .namesIn(folder)
    .filter((name) => /\.ya?ml$/.test(name))
    .flatMap((name) => {
      const file = join(folder, name);
      const workflow = mappingOf(repository.yaml(file)[0]?.value);
      const { on } = workflow;
      const isForTags = (event: string): boolean => /^tags$/.test(Object.keys(mappingOf(mappingOf(on)[event])).join());
      const checksChanges = eventsOf(workflow).some((event) => CHECKS_A_CHANGE.test(event) && !isForTags(event));
      const jobs = Object.entries(mappingOf(workflow.jobs)).map(([id, job]) =>
        jobOf(repository, file, workflow, id, mappingOf(job)),
      );
      return checksChanges
        ? jobs
        : jobs.map((job) => ({ ...job, obstacle: "it does not run for a push or a pull request" }));
    });
}
