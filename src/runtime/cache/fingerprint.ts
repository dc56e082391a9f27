import { sha256 } from "../../host/content/digests.js";
import type { Fingerprint } from "../../kernel/cache/key.js";
import type { Model, Service, Task } from "../../model/types.js";
import { toolFolders, type ExportsOf } from "../workspace/variables.js";
import type { Workspace } from "../workspace/workspace.js";
import { keyVariables, namedVariables, type KeyVariables, type VariableUse } from "./key-variables.js";

const hashOf = (value: unknown): string => sha256(JSON.stringify(value));

export const MACHINE = `${process.platform} ${process.arch} ${process.version}`;

/** The lists of globs that a unit's result depends on: its task's, and those of the services that it requires. */
export function inputLists({ services }: Model, task: Task, required: string[]): string[][] {
  const ofServices = required.flatMap((name) => [services[name]?.watch ?? [], services[name]?.prepare?.inputs ?? []]);
  return [task.inputs, ...ofServices.filter((list) => list.length > 0)];
}

/** Computes the parts of a unit's fingerprint that come from the declaration and the variables. */
export class DeclaredParts {
  private readonly workspace: Workspace;
  private readonly exportsOf: ExportsOf;
  private readonly variables = new Map<string, KeyVariables>();

  constructor(workspace: Workspace, exportsOf: ExportsOf) {
    this.workspace = workspace;
    this.exportsOf = exportsOf;
  }

  private variablesOf({ env, passThroughEnv, hermetic, services, pathPrefix, ignored }: VariableUse): KeyVariables {
    const use = { env, passThroughEnv, hermetic, services, pathPrefix, ignored };
    const name = JSON.stringify(use);
    const variables = this.variables.get(name) ?? keyVariables(this.workspace, this.exportsOf, use);
    this.variables.set(name, variables);
    return variables;
  }

  /** `wordsInInputs` are the slot's variables that the text of an input names. */
  of(
    task: Task,
    services: string[],
    args: string[],
    wordsInInputs: string[],
  ): Pick<Fingerprint, "command" | "arguments" | "declaration" | "machine" | "variables" | "services"> {
    const { model } = this.workspace.assets;
    const { command, inputs, outputs, workdir, hermetic, runtimeInputs, timeoutSec } = task;
    // A unit without outputs leaves only its verdict, which is the same in every slot.
    const ignored = outputs.length === 0 ? "all" : [];
    const ofService = (name: string): [string, string] => {
      const service = model.services[name] as Service;
      const variables = this.variablesOf({ ...service, hermetic: true, services: [name], pathPrefix: [], ignored });
      return [name, hashOf([service, namedVariables(variables, service.command ?? "")])];
    };
    const pathPrefix = toolFolders(this.workspace, runtimeInputs);
    const variables = this.variablesOf({ ...task, services, pathPrefix, ignored });
    const options = [inputs, outputs, workdir, hermetic, runtimeInputs, timeoutSec, model.packages, model.dotenv];
    return {
      command: hashOf(command),
      arguments: hashOf(args),
      declaration: hashOf(options),
      machine: MACHINE,
      variables: namedVariables(variables, [command, ...args].join("\n"), wordsInInputs),
      services: Object.fromEntries(services.map(ofService)),
    };
  }
}
