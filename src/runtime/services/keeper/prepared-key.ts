import { realpathSync, statSync } from "node:fs";
import { sha256 } from "../../../host/content/digests.js";
import { FileStates } from "../../../host/content/file-states.js";
import { GitIgnored } from "../../../host/trees/git-ignored.js";
import { Globs } from "../../../host/globs/globs.js";
import { findProgram } from "../../../host/programs.js";
import { cacheKey } from "../../../kernel/cache/key.js";
import { presetNamed } from "../../../presets/index.js";
import { MACHINE } from "../../cache/fingerprint.js";
import { readLedger, writeLedger } from "../../cache/history.js";
import { watchInputs } from "../../cache/input-changes.js";
import { readInputs, type Inputs } from "../../cache/inputs.js";
import { namedVariables } from "../../cache/key-variables.js";
import { programDigests } from "../../cache/programs.js";
import { outerPackagesOf } from "../../workspace/outer-packages.js";
import type { ServiceSpec } from "../spec/spec.js";

export interface PreparedKey {
  key: string;
  inputs: Inputs;
  /** Call before the command runs. Afterwards, the returned function says why its result cannot be kept, if it cannot. */
  watch(): Promise<() => Promise<string | undefined>>;
}

function serverOf({ service, folders }: ServiceSpec): string {
  const program = realpathSync(findProgram(presetNamed(service.preset)?.server.names ?? [], folders) as string);
  const { size, mtimeMs } = statSync(program);
  return JSON.stringify([program, size, mtimeMs]);
}

/** Computes the cache key of a service's prepared data, from the same parts as a unit's. */
export async function keyOfPrepared(spec: ServiceSpec, signal: AbortSignal): Promise<PreparedKey> {
  const { name, context, service, prepareKey } = spec;
  if (service.prepare === null || prepareKey === undefined) throw new Error(`service "${name}" has nothing to prepare`);
  const { root, stateRoot } = context;
  const { command } = service.prepare;
  const owner = `the prepare of ${name}`;
  const ledger = readLedger(context, owner);
  const states = new FileStates(root, undefined, prepareKey.variables.ofSlot);
  const request = { root, stateRoot, states, lists: [service.prepare.inputs], notInputs: ledger.notInputs, signal };
  const inputs = await readInputs(request);
  const key = cacheKey(
    {
      command,
      arguments: "",
      declaration: JSON.stringify({ ...service.settings, password: undefined }),
      machine: MACHINE,
      variables: namedVariables(prepareKey.variables, command, inputs.words),
      programs: await programDigests(root, states, prepareKey.packages, signal),
      data: "fresh",
      services: { [name]: serverOf(spec) },
      // The code that Node would load from an outer checkout is in no key, so no other result will do here.
      needs: { outerPackages: outerPackagesOf(context) ?? "" },
      inputs: inputs.digest,
    },
    sha256,
  );

  const watch: PreparedKey["watch"] = async () => {
    const { before, finish } = await watchInputs(request, new Globs([]), new GitIgnored(context.checkout));
    return async () => {
      const changes = await finish();
      writeLedger(context, owner, { ...ledger, notInputs: changes.after.own });
      const outerPackages = outerPackagesOf(context);
      if (outerPackages !== undefined) return `its command may load packages from ${outerPackages}`;
      return changes.areUnchanged && before.digest === inputs.digest ? undefined : changes.describe();
    };
  };
  return { key, inputs, watch };
}
