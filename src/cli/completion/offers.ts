import type { RunRecord } from "../../kernel/runs/records.js";
import { defaultTarget, projectCommands } from "../../kernel/runs/targets.js";
import type { Assets } from "../../model/assets.js";
import { Arguments } from "../table/arguments.js";
import { allCommands } from "../table/lookup.js";
import { COMMON_OPTIONS, OPTIONS, type Option, type OptionName } from "../table/options.js";
import type { TypedLine } from "./line.js";
import { SCRIPTS } from "./scripts.js";

export type Offer = [value: string, description?: string];

export interface Sources {
  /** Undefined outside a project, or if its declaration has faults. */
  assets: Assets | undefined;
  recentRuns(): RunRecord[];
}

const plain = (values: Iterable<string>): Offer[] => [...values].map((value) => [value]);
const described = (things: Record<string, { summary: string }> = {}): Offer[] =>
  Object.entries(things).map(([name, { summary }]) => [name, summary]);

/** Lists the values for a placeholder of the command table, such as `<task>`, or for a flag. */
function valuesOf(placeholder: string, args: Arguments, { assets, recentRuns }: Sources): Offer[] {
  const [name = "", first = ""] = args.positionals;
  const { model, serviceCatalog, executionGraph } = assets ?? {};
  const service = args.text("service") ?? name.split("::")[1] ?? first;
  const command = assets && projectCommands(assets).get(name);
  const mode = args.text("mode");
  const usual = assets && command && defaultTarget(assets, command)?.id;
  const workflow = (mode === undefined ? usual : command?.modes.get(mode)) ?? first;
  const offers: Record<string, () => Offer[]> = {
    command: () => (name === "exec" ? [] : allCommands(assets).map((other) => [other.name, other.summary])),
    shell: () => plain(Object.keys(SCRIPTS)),
    task: () => described(model?.tasks),
    workflow: () => described(model?.workflows),
    service: () => described(serviceCatalog?.services),
    op: () => Object.entries(serviceCatalog?.services[service]?.ops ?? {}),
    query: () => [model?.tasks, model?.workflows, serviceCatalog?.services].flatMap(described),
    run: () => recentRuns().map(({ runId, target, status }) => [runId, `${target} ${status}`]),
    unit: () =>
      plain(
        recentRuns()
          .find(({ runId }) => runId.startsWith(first))
          ?.units.map((unit) => unit.name) ?? [],
      ),
    "--mode": () => plain(command?.modes.keys() ?? []),
    "--only": () => plain(executionGraph?.workflows[workflow]?.map((unit) => unit.name) ?? []),
    "--service": () => [["all"], ...described(serviceCatalog?.services)],
    "--source": () => Object.entries(serviceCatalog?.services[service]?.sources ?? {}),
    "--exclude-services": () => described(serviceCatalog?.services),
    "--envs": () => plain(Object.keys(model?.envs ?? {})),
  };
  return offers[placeholder]?.() ?? [];
}

function optionTyped(word: string | undefined): Option | undefined {
  const name = word?.startsWith("--") ? word.slice(2) : "";
  return Object.hasOwn(OPTIONS, name) ? OPTIONS[name as OptionName] : undefined;
}

function candidates({ words, current }: TypedLine, sources: Sources): Offer[] {
  const [, joinedFlag] = /^(--[^=]+)=/.exec(current) ?? [];
  const flag = joinedFlag ?? words.at(-1);
  const option = optionTyped(flag);
  if (option?.value !== undefined) {
    const end = Math.max(joinedFlag?.length ?? -1, option.isList ? current.lastIndexOf(",") : -1);
    const values = valuesOf(flag as string, new Arguments(joinedFlag ? words : words.slice(0, -1)), sources);
    return values.map(([value, description]) => [current.slice(0, end + 1) + value, description]);
  }
  const args = new Arguments(words);
  const [name, ...operands] = args.positionals;
  const command = allCommands(sources.assets).find((other) => other.name === name);
  if (current.startsWith("-")) {
    return [...(command?.options ?? []), ...COMMON_OPTIONS].map((taken) => [`--${taken}`, OPTIONS[taken].summary]);
  }
  const repeated = command?.operands?.find((operand) => operand.includes("..."));
  const placeholder = name === undefined ? "<command>" : (command?.operands?.[operands.length] ?? repeated);
  const kinds = /<([\w|]+)>/.exec(placeholder ?? "")?.[1]?.split("|") ?? [];
  const offers = kinds.flatMap((kind) => valuesOf(kind, args, sources));
  // Hide service ops until something is typed: there are a dozen for each service, which would bury the commands.
  return current === "" ? offers.filter(([value]) => !value.startsWith("svc::")) : offers;
}

/**
 * Lists the completions for a line. There are none after `--`, where the words belong to the task, and names with
 * control characters are never offered.
 */
export function offersFor(line: TypedLine, sources: Sources): Offer[] {
  if (line.words.includes("--")) return [];
  return candidates(line, sources).filter(([value]) => value.startsWith(line.current) && !/\p{Cc}/u.test(value));
}
