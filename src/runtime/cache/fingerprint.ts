import { sha256 } from "../../host/file-states.js";
import type { Fingerprint } from "../../kernel/cache-key.js";
import { referencesIn } from "../../kernel/dotenv.js";
import { globPattern } from "../../kernel/environment.js";
import { mapValues } from "../../model/names.js";
import type { Model, Service, Task } from "../../model/types.js";
import { environmentFor, slotVariables, type ExportsOf } from "../workspace/variables.js";
import type { Workspace } from "../workspace/workspace.js";

const hashOf = (value: unknown): string => sha256(JSON.stringify(value));

/** The lists of globs that a unit's result depends on: its task's, and those of the services that it requires. */
export function inputLists({ services }: Model, task: Task, required: string[]): string[][] {
  const ofServices = required.flatMap((name) => [services[name]?.watch ?? [], services[name]?.prepare?.inputs ?? []]);
  return [task.inputs, ...ofServices.filter((list) => list.length > 0)];
}

type Script = Pick<Task, "command" | "env" | "passThroughEnv" | "hermetic">;

interface VariableUse extends Omit<Script, "command"> {
  /** The variables that the command and its `env` refer to. */
  named: string[];
  services: string[];
  /** If true, the values of the port variables and NIX_ENV are part of the key when the command refers to them. */
  withPorts: boolean;
}

/**
 * Returns a digest of each environment variable that a command is declared to use. Slot-specific values are replaced by
 * their names, so that slots can share results.
 */
function declaredVariables(
  workspace: Workspace,
  exportsOf: ExportsOf,
  { named, env, passThroughEnv, hermetic, services, withPorts }: VariableUse,
): Record<string, string> {
  const byName = (values: Record<string, string>): Record<string, string> =>
    mapValues(values, (_, name) => `<${name}>`);
  const slot = slotVariables(workspace);
  const kept = [
    "PROJECT_ENV",
    ...(withPorts ? named.filter((name) => /_PORT$|^NIX_ENV$/.test(name) && name in slot) : []),
  ];
  const derived = { ...byName(slot), ...Object.fromEntries(kept.map((name) => [name, slot[name] as string])) };
  const scope = { hermetic, passThroughEnv, env, services, derived, pathPrefix: [], seesDotenv: true };
  const { variables } = environmentFor(workspace, (name) => byName(exportsOf(name)), scope);
  const globs = passThroughEnv.map(globPattern);
  const passed =
    globs.length === 0 ? [] : Object.keys(variables).filter((name) => globs.some((glob) => glob.test(name)));
  const names = [
    ...kept,
    ...named,
    ...passed,
    ...Object.keys({ ...workspace.dotenv, ...workspace.assets.model.env, ...env }),
  ];
  return Object.fromEntries(
    names.flatMap((name) => (Object.hasOwn(variables, name) ? [[name, hashOf(variables[name])]] : [])),
  );
}

/** Computes the parts of a unit's fingerprint that do not come from files. Digests of variables are memoised. */
export class DeclaredParts {
  private readonly workspace: Workspace;
  private readonly exportsOf: ExportsOf;
  private readonly variables = new Map<string, Record<string, string>>();

  constructor(workspace: Workspace, exportsOf: ExportsOf) {
    this.workspace = workspace;
    this.exportsOf = exportsOf;
  }

  private variablesOf(script: Script, services: string[], withPorts: boolean): Record<string, string> {
    const { command, env, passThroughEnv, hermetic } = script;
    const named = referencesIn([command, ...Object.values(env)].join("\n"));
    const use = { named, env, passThroughEnv, hermetic, services, withPorts };
    const name = JSON.stringify(use);
    const digests = this.variables.get(name) ?? declaredVariables(this.workspace, this.exportsOf, use);
    this.variables.set(name, digests);
    return digests;
  }

  of(task: Task, services: string[], args: string[]): Omit<Fingerprint, "inputs" | "needs"> {
    const { model } = this.workspace.assets;
    const { command, inputs, outputs, workdir, hermetic, runtimeInputs, timeoutSec } = task;
    const ofService = (name: string): [string, string] => {
      const service = model.services[name] as Service;
      const script = { ...service, command: service.command ?? "", hermetic: true };
      return [name, hashOf([service, this.variablesOf(script, [name], false)])];
    };
    return {
      command: hashOf(command),
      arguments: hashOf(args),
      declaration: hashOf([
        inputs,
        outputs,
        workdir,
        hermetic,
        runtimeInputs,
        timeoutSec,
        model.packages,
        model.dotenv,
      ]),
      machine: `${process.platform} ${process.arch} ${process.version}`,
      variables: this.variablesOf(task, services, outputs.length > 0),
      services: Object.fromEntries(services.map(ofService)),
    };
  }
}
