import { shellQuote } from "../../model/shell-quote.js";
import { literal, type Values } from "../files/values.js";
import type { Verdict } from "../safety/verdict.js";
import type { DraftService } from "../servers/draft-service.js";
import { hostCommand, hostVariables } from "../servers/variables.js";
import { commandOf, runnerVariablesOf, type Step } from "../steps/step.js";

export interface DraftTask {
  id: string;
  command: string;
  /** Writes the command, if that names services, whose names are settled last. */
  lateCommand?: () => string;
  summary?: string;
  needs: DraftTask[];
  services: DraftService[];
  freshData: boolean;
  isTest: boolean;
  /** The files whose change makes it run again. */
  inputs?: string[];
  /** What its command does. */
  verdict?: Verdict;
  /** Why a `ci` that runs it needs a copy, if it does. */
  copyReason?: string;
  /** True if it needs a copy also when it is run by its own name. */
  ephemeral?: boolean;
  /** The step that it was made from, if it does not call one of the project's recipes. */
  step?: Step;
  /** The variables of a task that has no step. */
  variables?: Values;
}

/** Writes a step as the `command`, `env` and `passThroughEnv` of a task or a service. */
export function declaredStep(step: Step, services: DraftService[]): Record<string, unknown> {
  const values: Values = new Map([
    ...step.env,
    ...runnerVariablesOf(step).map(([name, text]) => [name, literal(text)] as const),
  ]);
  return {
    command: commandOf({ ...step, script: hostCommand(step.script, services) }),
    env: hostVariables(values, services),
    passThroughEnv: step.secrets,
  };
}

/** The lines that take a command to a folder of the project. */
export const moveTo = (folder: string): string[] => (folder === "." ? [] : [`cd ${shellQuote(`./${folder}`)}`]);

/** The tasks of the declaration that is being drafted. */
export class TaskList {
  all: DraftTask[] = [];

  /** Adds a task under the first of `names` that is free, or else under a numbered name such as `test-2`. */
  add(names: string[], task: Pick<DraftTask, "command"> & Partial<DraftTask>): DraftTask {
    const isFree = (name: string): boolean => this.named(name) === undefined;
    let name = names.find(isFree);
    for (let count = 2; name === undefined; count++) name = [`${names.at(-1)}-${count}`].find(isFree);
    const added = { needs: [], services: [], freshData: false, isTest: false, ...task, id: `task.${name}` };
    this.all.push(added);
    return added;
  }

  keepOnly(kept: Set<DraftTask>): void {
    this.all = this.all.filter((task) => kept.has(task));
  }

  named(name: string): DraftTask | undefined {
    return this.all.find(({ id }) => id === `task.${name}`);
  }

  declared(services: DraftService[]): Record<string, object> {
    const entries = this.all.map(
      ({
        id,
        command,
        lateCommand,
        summary,
        inputs,
        needs,
        services: required,
        freshData,
        isTest,
        ephemeral,
        step,
        variables,
      }) => [
        id,
        {
          command: lateCommand?.() ?? command,
          env: variables && hostVariables(variables, services),
          ...(step && { ...declaredStep(step, services), workdir: step.folder === "." ? undefined : step.folder }),
          summary,
          inputs,
          needs: [...new Set(needs.map((need) => need.id))],
          requirements: { services: services.filter((service) => required.includes(service)).map(({ name }) => name) },
          freshData: freshData || undefined,
          heavy: isTest || undefined,
          ephemeral: ephemeral || undefined,
        },
      ],
    );
    return Object.fromEntries(entries);
  }
}
