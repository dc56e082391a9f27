import { join } from "node:path";
import { isRecord, mapValues } from "../../model/names.js";
import { newContainer, parsePorts, type Container } from "../containers/container.js";
import { flagVariables } from "../containers/docker-run.js";
import { excerpt } from "../files/notes.js";
import type { Repository } from "../files/repository.js";
import { mappingOf, textOf, textsOf, type Mapping } from "../files/user-files.js";
import { literal, placeholder, textsIn, type Values } from "../files/values.js";
import { splitWords } from "../shell/tokens.js";
import type { Step } from "../steps/pieces.js";
import { fillIn, isConditionTrue } from "./expressions.js";
import type { Job } from "./job.js";
import { choicesOf, combinationOf } from "./matrix.js";

const CHECKS_A_CHANGE = /^(push|pull_request|pull_request_target|merge_group|workflow_call)$/;
const WORKSPACE = placeholder("NIXFIED_PROJECT_ROOT");
/** An action that starts a server, such as `setup-postgres` or `redis-github-action`. */
const SERVER_ACTION = /^[^/]+\/[\w-]*?(postgres|mysql|mariadb|redis|mongo)(?!\w*-cli)[\w-]*@/i;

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

function jobOf(repository: Repository, file: string, workflow: Mapping, name: string, job: Mapping): Job[] {
  const inputs = mapValues(
    mappingOf(mappingOf(mappingOf(workflow.on).workflow_call).inputs),
    (one) => mappingOf(one).default,
  );
  const contexts: Mapping = {
    ...{ inputs, secrets: {}, vars: {}, runner: { os: "Linux", temp: placeholder("TMPDIR") } },
    github: { event_name: "pull_request", ref: "refs/pull/1/merge", workspace: WORKSPACE, sha: "local", run_id: "0" },
  };
  contexts.matrix = combinationOf(job, contexts);
  const isOtherSystem = /windows|macos/i.test(
    textsOf(job["runs-on"])
      .map((label) => fillIn(label, contexts))
      .join(),
  );
  // A job with an `environment` is taken for a deployment and skipped, unless it has services to test with.
  if (isOtherSystem || (job.environment !== undefined && job.services === undefined)) return [];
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
  const result: Job = { file, name, choices: choicesOf(job, contexts.matrix), containers, steps: [], skipped: [] };
  const defaults = { ...mappingOf(mappingOf(workflow.defaults).run), ...mappingOf(mappingOf(job.defaults).run) };

  for (const step of [job.steps ?? []].flat().map((one) => ({ ...defaults, ...mappingOf(one) }))) {
    const variables = withVariables(variablesOf(), step.env, contexts);
    const known = { ...contexts, env: textsIn(variables.env) };
    if (!isConditionTrue(step.if, known) || step["continue-on-error"] === true) continue;
    containers.push(...serverOfAction(file, step, known));
    // Remove `--shard`, or the one matrix combination that is used would run only part of the tests.
    const run = textOf(step.run)?.replace(/ --shard[= ](\$\{\{.*?\}\}|[^\s$])+/g, "");
    if (run === undefined) continue;
    const script = fillIn(run, known)?.replace(/\0(\w+)\0/g, "${$1}");
    const folder = fillIn(step["working-directory"], known)?.replace(WORKSPACE, ".");
    const isUnknown = script === undefined || folder === undefined || /<<.*GITHUB_ENV|GITHUB_(PATH|OUTPUT)/.test(run);
    if (isUnknown || /\bsecrets\./.test(run) || !/^(ba)?sh\b/.test(textOf(step.shell) ?? "bash"))
      result.skipped.push(`${excerpt(run)}: it needs GitHub's runner`);
    else result.steps.push({ ...variables, script, folder: repository.path(repository.top, folder) });
  }
  return [result];
}

/** Reads the GitHub Actions jobs that run on Linux for a push or pull request, or in a reusable workflow. */
export function githubJobs(repository: Repository): Job[] {
  const folder = join(repository.top, ".github/workflows");
  return repository
    .namesIn(folder)
    .filter((name) => /\.ya?ml$/.test(name))
    .flatMap((name) => {
      const file = join(folder, name);
      const workflow = mappingOf(repository.yaml(file)[0]?.value);
      const { on = "push" } = workflow;
      const isForTags = (event: string): boolean => /^tags$/.test(Object.keys(mappingOf(mappingOf(on)[event])).join());
      const events = isRecord(on) ? Object.keys(on) : textsOf(on);
      if (!events.some((event) => CHECKS_A_CHANGE.test(event) && !isForTags(event))) return [];
      return Object.entries(mappingOf(workflow.jobs)).flatMap(([id, job]) =>
        jobOf(repository, file, workflow, id, mappingOf(job)),
      );
    });
}
