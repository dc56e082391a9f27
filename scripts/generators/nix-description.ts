import { z } from "zod";
import { COMMANDS } from "../../src/cli/table/commands.js";
import { optionTree } from "../../src/compiler/option-tree.js";
import { COMMON_OPS, REPLACEABLE_OPS } from "../../src/compiler/passes/service-catalog.js";
import { mapValues } from "../../src/model/names.js";
import { declarationSchema } from "../../src/model/schema.js";
import { SNAPSHOT_OPS } from "../../src/model/snapshot-ops.js";
import { holdsData, presets } from "../../src/presets/index.js";
import type { Preset } from "../../src/presets/preset.js";

export const target = "nixfied/modules/description.generated.json";

function describePreset(preset: Preset): object {
  return {
    // Endpoints are a list, because the first is the main one and Nix would sort the names of a set.
    endpoints: Object.entries(preset.endpoints).map(([name, port]) => ({ name, port })),
    defaultNeeds: preset.defaultNeeds ?? [],
    usualPorts: preset.usualPorts ?? {},
    readyTimeoutSec: preset.readyTimeoutSec ?? null,
    nixPackage: preset.server.nixPackage,
    nixVersions: Object.entries(preset.server.nixVersions ?? {}).map(([series, attribute]) => ({ series, attribute })),
    ops: { ...(holdsData(preset) && SNAPSHOT_OPS), ...mapValues(preset.ops ?? {}, (op) => op.summary) },
    settings: optionTree(preset.settings(z)),
  };
}

/** Describes options, presets and commands for the flake, so that its evaluation never has to build anything. */
export function generate(): string {
  const description = {
    commands: Object.fromEntries(COMMANDS.map(({ name, group, summary }) => [name, { group, summary }])),
    commonOps: { ...COMMON_OPS, ...REPLACEABLE_OPS },
    declaration: optionTree(declarationSchema),
    presets: mapValues<Preset, object>(presets, describePreset),
  };
  return `${JSON.stringify(description, null, 2)}\n`;
}
