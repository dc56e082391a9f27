import { shellQuote } from "../../model/shell-quote.js";
import { literal, placeholder, type Values } from "../files/values.js";
import type { DraftService } from "../servers/draft-service.js";
import { hostCommand, hostVariables } from "../servers/variables.js";
import type { Step } from "../steps/pieces.js";

export interface DraftTask {
  id: string;
  command: string;
  summary?: string;
  needs: DraftTask[];
  services: DraftService[];
  freshData: boolean;
  isTest: boolean;
  /** The step that it was made from, if it does not call one of the project's recipes. */
  step?: Step;
  /** The variables of a task that has no step. */
  variables?: Values;
}

/** Local stand-ins for the variables of GitHub's runner. A step gets only those that its script mentions. */
const RUNNER_VARIABLES: Record<string, string> = {
  GITHUB_ENV: `${placeholder("STATE_DIR")}/github-env`,
  GITHUB_WORKSPACE: placeholder("NIXFIED_PROJECT_ROOT"),
  GITHUB_STEP_SUMMARY: "/dev/null",
  RUNNER_TEMP: placeholder("TMPDIR"),
};

/** Gives a step the variables that earlier steps of its job appended to GITHUB_ENV. */
export const READ_EARLIER_VARIABLES =
  'if [ -f "$GITHUB_ENV" ]; then while IFS= read -r line; do export "$line"; done < "$GITHUB_ENV"; fi';

/** Writes a step as the `command`, `env` and `passThroughEnv` of a task or a service. */
export function declaredStep({ script, env, secrets }: Step, services: DraftService[]): Record<string, unknown> {
  const used = Object.entries(RUNNER_VARIABLES).filter(([name]) => script.includes(name));
  const values: Values = new Map([...env, ...used.map(([name, text]) => [name, literal(text)] as const)]);
  const own = script.replace(READ_EARLIER_VARIABLES, "");
  // Tasks run with `set -u` and `pipefail`, which the step was not written for, so turn them off where they matter.
  const options = [...(/\$[\w{]/.test(own) ? ["+u"] : []), ...(/[^|]\|[^|]/.test(own) ? ["+o pipefail"] : [])];
  return {
    command: (options.length > 0 ? `set ${options.join(" ")}\n` : "") + hostCommand(script, services),
    env: hostVariables(values, services),
    passThroughEnv: secrets,
  };
}

export const inFolder = (folder: string, script: string): string =>
  folder === "." ? script : `cd ${shellQuote(`./${folder}`)}\n${script}`;

/** The tasks of the declaration that is being drafted. */
export class TaskList {
  readonly all: DraftTask[] = [];

  /** Adds a task under the first of `names` that is free, or else under a numbered name such as `test-2`. */
  add(names: string[], task: Pick<DraftTask, "command"> & Partial<DraftTask>): DraftTask {
    const isFree = (name: string): boolean => this.named(name) === undefined;
    let name = names.find(isFree);
    for (let count = 2; name === undefined; count++) name = [`${names[0]}-${count}`].find(isFree);
    const added = { needs: [], services: [], freshData: false, isTest: false, ...task, id: `task.${name}` };
    this.all.push(added);
    return added;
  }

  named(name: string): DraftTask | undefined {
    return this.all.find(({ id }) => id === `task.${name}`);
  }

  declared(services: DraftService[]): Record<string, object> {
    const entries = this.all.map(({ id, command, summary, needs, services: required, freshData, step, variables }) => [
      id,
      {
        command,
        env: variables && hostVariables(variables, services),
        ...(step && { ...declaredStep(step, services), workdir: step.folder === "." ? undefined : step.folder }),
        summary,
        needs: [...new Set(needs.map((need) => need.id))],
        requirements: { services: services.filter((service) => required.includes(service)).map(({ name }) => name) },
        freshData: freshData || undefined,
      },
    ]);
    return Object.fromEntries(entries);
  }
}
