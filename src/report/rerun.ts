import type { RunRecord } from "../kernel/runs/records.js";
import type { Model } from "../model/types.js";
import type { Rerun } from "./failures.js";

/** How the user has called Nixfied, so that a rerun can be written in the same way. */
export interface CallStyle {
  env: Record<string, string | undefined>;
  isFlake: boolean;
  /** The value of `--project`. */
  named: string | undefined;
  /** The words after `--`. */
  args: string[];
  /** True if the run was made by an earlier call, whose variables may have differed from this one's. */
  isEarlierRun: boolean;
}

function launchWords({ isFlake, env }: CallStyle, command: string): string[] {
  if (isFlake) return ["nix", "run", `.#${command}`, "--"];
  return [...(env.npm_command === undefined ? [] : ["npx"]), "nixfied", command];
}

/** Says how to run a unit of this run again. Returns undefined if the run's target is not in the declaration. */
export function rerunOf(record: RunRecord, model: Model, style: CallStyle): Rerun | undefined {
  const { env, named, args, isEarlierRun } = style;
  const kind = record.target in model.workflows ? "workflow" : record.target in model.tasks ? "task" : undefined;
  if (kind === undefined) return undefined;
  // A NIX_ENV that did not choose the run's slot was another checkout's.
  const namedSlot =
    record.freshData || ["auto", String(record.slot)].includes(env.NIX_ENV ?? "") ? env.NIX_ENV : undefined;
  // Do not pin the slot of a run with fresh data: it borrowed one, and the rerun will too.
  const slot =
    isEarlierRun && !record.freshData && record.slot !== model.slots.default ? String(record.slot) : namedSlot;
  const namesNetwork = env.NIXFIED_NETWORK || (isEarlierRun && ![record.network, "auto"].includes(model.slots.network));
  const excluded = record.excludedServices.filter((service) => !model.excluded.services.includes(service));
  return {
    kind,
    launch: (command) => launchWords(style, command),
    variables: {
      ...(record.env !== model.defaultEnv && { PROJECT_ENV: record.env }),
      ...(slot && { NIX_ENV: slot }),
      ...(namesNetwork && { NIXFIED_NETWORK: record.network }),
    },
    flags: [
      ...(excluded.length > 0 ? ["--exclude-services", excluded.join(",")] : []),
      ...(record.ephemeral ? ["--ephemeral"] : record.freshData ? ["--fresh-data"] : []),
      ...(named === undefined ? [] : ["--project", named]),
    ],
    args,
  };
}
