// The documents that the program `nixfied-kernel` prints.
import type { Assets } from "../model/assets.js";
import { codedError, usageError } from "../model/errors.js";
import { unknownName } from "../model/names.js";
import type { StoredEvent } from "./runs/events.js";
import { conditionHolds, excludedServices, splitList } from "./runs/exclusion.js";
import { parseEvent } from "./runs/parse-event.js";
import { describePlan } from "./runs/describe-plan.js";
import { isEphemeral, planRun, wantsFreshData } from "./runs/plan.js";
import { replay, type RunRecord } from "./runs/records.js";
import type { Shard } from "./runs/shards.js";
import { commandTarget, projectCommands, type Target } from "./runs/targets.js";
import { requestedSlot } from "./slots/slots.js";

export interface PlanQuestion {
  /** The id of a task or a workflow, or the name of a command. */
  target: string;
  mode?: string;
  only?: string;
  shard?: Shard;
  exclude?: string;
  variables: Record<string, string | undefined>;
  processors(): number;
}

function targetOf(assets: Assets, { target, mode }: PlanQuestion): Target {
  const { tasks, workflows } = assets.executionGraph;
  const commands = projectCommands(assets);
  if (commands.has(target)) return commandTarget(assets, target, mode);
  const kind = target in workflows ? "workflow" : target in tasks ? "task" : undefined;
  const known = [...commands.keys(), ...Object.keys({ ...tasks, ...workflows })];
  if (kind === undefined) throw codedError("unknown-task", unknownName("task or workflow", target, known));
  if (mode !== undefined) throw usageError(`--mode goes with a command, and ${target} is the id of a ${kind}`);
  return { kind, id: target };
}

/** Gives the variables that `when` sees. There is no slot here, so a value that refers to others must be passed in. */
function variableReader({ model }: Assets, variables: PlanQuestion["variables"]): (name: string) => string | undefined {
  const { env, slot } = requestedSlot(model, variables);
  const ofSlot: Record<string, string | undefined> = { PROJECT_ENV: env, NIX_ENV: String(slot === "auto" ? 0 : slot) };
  return (name) => {
    const declared = Object.hasOwn(model.env, name) ? model.env[name] : undefined;
    if (declared !== undefined && !declared.includes("${")) return declared;
    const given = [ofSlot, variables].find((layer) => Object.hasOwn(layer, name))?.[name];
    if (declared === undefined || given !== undefined) return given;
    throw usageError(`a condition depends on ${name}, which the declaration makes from other variables. Set ${name}.`);
  };
}

export function planAnswer(assets: Assets, question: PlanQuestion): object {
  const { variables, processors } = question;
  const target = targetOf(assets, question);
  const only = question.only === undefined ? [] : [question.only];
  const excluded = excludedServices(assets.model, splitList([question.exclude ?? ""]));
  const variable = variableReader(assets, variables);
  const plan = planRun(assets, {
    target,
    only,
    excluded,
    variables,
    processors,
    shard: question.shard,
    forceParallel: false,
    holds: (unit) => conditionHolds(unit.when, variable),
  });
  const ephemeral = isEphemeral(assets, target);
  return {
    version: 1,
    target: target.id,
    stateHash: assets.stateHash,
    excludedServices: excluded,
    ephemeral,
    freshData: ephemeral || wantsFreshData(assets, { target, only }),
    ...describePlan(plan),
  };
}

/** `text` is a registry's content. A last line without an end is still being written, and does not count. */
export function replayAnswer(text: string): { version: 1; events: number; damagedLines: number[]; runs: RunRecord[] } {
  const parsed = text.split("\n").slice(0, -1).map(parseEvent);
  const events = parsed.filter((event): event is StoredEvent => event !== undefined);
  const damagedLines = parsed.flatMap((event, at) => (event === undefined ? at + 1 : []));
  return { version: 1, events: events.length, damagedLines, runs: replay(events).map(({ record }) => record) };
}

/** Gives the summary of the run whose id begins with `prefix`, or without one of the latest run. */
export function summaryAnswer(text: string, prefix: string | undefined): RunRecord {
  const { runs } = replayAnswer(text);
  const found =
    prefix === undefined ? runs.slice(-1) : runs.filter(({ runId }) => prefix !== "" && runId.startsWith(prefix));
  if (found.length > 1) throw usageError(`"${prefix}" fits ${found.length} runs; give more of the id`);
  if (found[0] !== undefined) return found[0];
  throw codedError(
    "unknown-run",
    prefix === undefined ? "the registry has no run" : `unknown run ${JSON.stringify(prefix)}`,
  );
}
