import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { isRecord } from "../../model/names.js";
import { newContainer, type Container } from "../containers/container.js";
import { imageName } from "../containers/known-images.js";
import { excerpt } from "../files/notes.js";
import type { Repository } from "../files/repository.js";
import { mappingOf, textOf, textsOf, type Mapping } from "../files/user-files.js";
import { expandValue, literal, placeholder, type Values } from "../files/values.js";
import { shellOfTemplate } from "../shell/options.js";
import { commandsIn } from "../shell/syntax.js";
import { isCheck, mainCommand } from "../steps/kinds.js";
import type { Omission } from "../steps/pieces.js";
import { configurationOf, merged } from "./gitlab-files.js";
import { isDeployment, newJob, type Job, type OtherPart } from "./job.js";
import { partsOf, productOf } from "./matrix-parts.js";
import { undecidedLines, withRunnerVariables } from "./runner-variables.js";

const KEYWORDS =
  /^(\..*|default|include|stages|variables|workflow|image|services|cache|before_script|after_script|spec)$/;
const MAX_DEPTH = 10;
const STAGES = [".pre", "build", "test", "deploy", ".post"];
const NOT_FOR_A_CHANGE = /^(tags|schedules)$|^\$CI_COMMIT_TAG( *=~.*)?$|^\$CI_PIPELINE_SOURCE *== *["']schedule["']$/;
/** GitLab's runner joins `before_script` and `script`, and runs them in one shell with these options. */
const SHELL = shellOfTemplate("bash -e -o pipefail {0}");

/** Returns a job merged with the jobs that it `extends`. */
function withBases(all: Mapping, name: string, trail: string[] = []): Mapping {
  const own = trail.includes(name) || trail.length > MAX_DEPTH ? {} : mappingOf(all[name]);
  return [
    ...textsOf(own.extends)
      .slice(0, MAX_DEPTH)
      .map((base) => withBases(all, base, [...trail, name])),
    own,
  ].reduce(merged);
}

/** Flattens a script into lines. A list such as `[.setup, script]` is taken for a `!reference` and resolved. */
function linesOf(all: Mapping, script: unknown, depth = 0): string[] {
  if (!Array.isArray(script)) return textsOf(script);
  const isReference = script.length > 1 && Object.hasOwn(all, textOf(script[0]) ?? "") && !/\s/.test(script.join(""));
  const target = isReference ? script.reduce((at: unknown, key) => mappingOf(at)[String(key)], all) : undefined;
  return depth > MAX_DEPTH ? [] : [target ?? script].flat().flatMap((line) => linesOf(all, line, depth + 1));
}

function withVariables(outer: Values, declared: unknown): Values {
  const values = new Map(outer);
  for (const [name, item] of Object.entries(mappingOf(declared))) {
    const template = textOf(item) ?? textOf(mappingOf(item).value) ?? "";
    values.set(name, literal(mappingOf(item).expand === false ? template : expandValue(template, values).text));
  }
  return values;
}

function containerOf(file: string, item: unknown, variables: Values): Container {
  const service = isRecord(item) ? item : ({ name: item } as Mapping);
  const image = expandValue(textOf(service.name) ?? "", variables).text;
  const name = textOf(service.alias)?.split(/[, ]/)[0] ?? imageName(image).replaceAll("/", "-");
  const [command, entrypoint] = [service.command, service.entrypoint].map((words) =>
    words ? textsOf(words) : undefined,
  );
  const environment = withVariables(variables, service.variables);
  // GitLab passes all of the job's variables to a service, though few are meant for it. Listing them in `fromDotenv`
  // prevents a warning that each was not carried over.
  const fromDotenv = [...variables.keys()].filter((variable) => !(variable in mappingOf(service.variables)));
  const platform = expandValue(textOf(mappingOf(service.docker).platform) ?? "", variables).text;
  return newContainer(name, file, { image, platform, command, entrypoint, environment, fromDotenv });
}

const rulesOf = ({ rules = [] }: Mapping): Mapping[] =>
  [rules]
    .flat()
    .map(mappingOf)
    .filter(({ when }) => when !== "never");

/** Takes the variables of the rule for a merge request, and names those of the other rules for a change. */
function ruleVariablesOf(owner: Mapping): { variables: unknown; others: OtherPart[] } {
  const rules = rulesOf(owner).filter((rule) => !NOT_FOR_A_CHANGE.test(textOf(rule.if) ?? ""));
  const taken = rules.find((rule) => /merge_request/i.test(textOf(rule.if) ?? "merge_request")) ?? rules[0];
  const others = rules.flatMap(({ variables }) =>
    isRecord(variables) && !isDeepStrictEqual(variables, taken?.variables)
      ? {
          name: Object.entries(variables)
            .map(([name, value]) => `${name}=${textOf(value)}`)
            .join(" "),
          reason: "ci has the variables of another rule",
        }
      : [],
  );
  return { variables: taken?.variables, others };
}

function obstacleOf(job: Mapping): string | undefined {
  if (job.script === undefined) return "it starts another pipeline";
  if (isDeployment(job.environment)) return "it has an environment, so it counts as a deployment";
  if (job.when === "manual") return "it is started by hand";
  const rules = rulesOf(job);
  if (rules.length > 0 && rules.every(({ when }) => when === "manual")) return "it is started by hand";
  const triggers =
    rules.length > 0 ? rules.map((rule) => textOf(rule.if) ?? "") : textsOf(mappingOf(job.only).refs ?? job.only);
  if (triggers.length > 0 && triggers.every((text) => NOT_FOR_A_CHANGE.test(text)))
    return "it does not run for a push or a merge request";
  return job.allow_failure === true ? "it may fail, by allow_failure" : undefined;
}

/** The lines of an `after_script`, whose exit code GitLab ignores. */
function stepsAfter(lines: string[]): Omission[] {
  const reason = "it is in after_script, which cannot fail its job";
  return lines
    .map((line) => ({ name: excerpt(line), reason, kind: mainCommand(commandsIn(line), []).kind, isSetup: true }))
    .map((omission) => ({ ...omission, isMinor: !isCheck(omission) }));
}

/** The jobs that a job waits for: those that it `needs`, or else those of the earlier stages. */
function awaitedBy(job: Mapping, jobs: Map<string, Mapping>, stages: string[]): string[] {
  if (job.needs !== undefined) return [job.needs].flat().flatMap((need) => textsOf(mappingOf(need).job ?? need));
  const rankOf = ({ stage }: Mapping): number => stages.indexOf(textOf(stage) ?? "test");
  return [...jobs].flatMap(([name, other]) => (rankOf(other) < rankOf(job) ? name : []));
}

/** Reads the steps and the servers of a job, for one combination of its matrix. */
function workOf(repository: Repository, file: string, all: Mapping, job: Mapping, env: Values): Partial<Job> {
  const containers = [job.services ?? []].flat().map((item) => containerOf(file, item, env));
  // The runner prints each line before it runs it, so a line's `$?` starts as 0.
  const lines = [job.before_script, job.script]
    .flatMap((part) => linesOf(all, part))
    .map((line) => (line.includes("$?") ? `:\n${line}` : line));
  const script = lines.join("\n");
  const codes = textsOf(mappingOf(job.allow_failure).exit_codes).filter((code) => /^\d+$/.test(code));
  const shell = codes.length > 0 ? { ...SHELL, toleratedCodes: codes } : SHELL;
  if (!script.includes("CI_PROJECT_DIR")) env.delete("CI_PROJECT_DIR");
  const given = withRunnerVariables(env, script);
  return {
    containers: containers.filter(({ image }) => image && imageName(image) !== "docker"),
    steps: [{ script, lines, shell, folder: repository.top, env: given, secrets: [] }],
    skipped: [...undecidedLines(given, script), ...stepsAfter(linesOf(all, job.after_script))],
  };
}

/** Reads the jobs of GitLab CI. */
export function gitlabJobs(repository: Repository): Job[] {
  const file = join(repository.top, ".gitlab-ci.yml");
  const all = configurationOf(repository, file);
  const predefined = { CI: "true", CI_PROJECT_DIR: placeholder("NIXFIED_PROJECT_ROOT") };
  const ofWorkflow = ruleVariablesOf(mappingOf(all.workflow)).variables;
  const global = [predefined, all.variables, ofWorkflow].reduce<Values>(withVariables, new Map());
  const { services, before_script, after_script } = all;
  const defaults = { services, before_script, after_script, ...mappingOf(all.default) };
  const jobs = new Map(
    Object.keys(all)
      .filter((name) => !KEYWORDS.test(name))
      .map((name): [string, Mapping] => [name, { ...defaults, ...withBases(all, name) }])
      .filter(([, job]) => job.script !== undefined || job.trigger !== undefined),
  );
  const stages = all.stages === undefined ? STAGES : [".pre", ...textsOf(all.stages), ".post"];
  return [...jobs].flatMap(([name, job]) => {
    const combinations = [mappingOf(job.parallel).matrix].flat().map(mappingOf).flatMap(productOf);
    // Every key is a variable, which any program of the job may read.
    const { taken, others } = partsOf({ combinations, isUsed: () => true, obstacleOf: () => undefined });
    const ofRules = ruleVariablesOf(job);
    return taken.map(({ combination, part }) =>
      newJob(file, name, {
        ...workOf(
          repository,
          file,
          all,
          job,
          [combination, job.variables, ofRules.variables].reduce<Values>(withVariables, global),
        ),
        part,
        otherParts: [...others, ...ofRules.others],
        isUnread: job.script === undefined && job.when !== "manual",
        obstacle: obstacleOf(job),
        after: awaitedBy(job, jobs, stages),
      }),
    );
  });
}
