import { ASSET_FILES, ASSETS_VERSION } from "../model/assets.js";
import { toCanonicalNix, withSortedKeys } from "../model/canonical.js";
import { isRecord, withoutPrototypes } from "../model/names.js";
import { declarationSchema } from "../model/schema.js";
import { hashCanonicalText } from "../model/state-hash.js";
import type { Exclusions, Model } from "../model/types.js";
import { declarationError, type Fault, type Locate } from "./faults.js";
import { fillDefaults } from "./passes/defaults.js";
import { applyGraphExclusion } from "./passes/exclude.js";
import { buildExecutionGraph } from "./passes/execution-graph.js";
import { toPlainData } from "./passes/plain-data.js";
import { buildValidationIr, provePortPlan } from "./passes/port-plan.js";
import { checkReferences } from "./passes/references.js";
import { withRelativePaths } from "./passes/relative-paths.js";
import { buildServiceCatalog } from "./passes/service-catalog.js";
import { checkServices } from "./passes/service-checks.js";
import { checkShape } from "./passes/shape.js";

/** The content of each asset, by file name. */
export type AssetFiles = Record<string, string>;

export interface Origin {
  locate: Locate;
  /** The checkout, so that paths into it can be made relative. */
  root?: string;
  /** Faults that were already found while the file was parsed. */
  faults?: Fault[];
}

/** Drops the faults that have an earlier fault at or above their key, since they only follow from that one. */
function newFaults(found: Fault[], earlier: Fault[]): Fault[] {
  const damaged = new Set(earlier.map(({ path }) => JSON.stringify(path)));
  return found.filter(({ path }) => !path.some((_, depth) => damaged.has(JSON.stringify(path.slice(0, depth + 1)))));
}

/** Finds the faults of a complete model, whether it came from a declaration file or from Nix. */
function checkModel(model: Model, earlier: Fault[]): Fault[] {
  const planIsKnown = !earlier.some(({ path }) => path[0] === "envs" || path[0] === "slots");
  const found = [...checkReferences(model), ...checkServices(model), ...(planIsKnown ? provePortPlan(model) : [])];
  return newFaults(found, earlier);
}

/** Compiles a raw declaration into the model. Throws one error that lists every fault. */
export function compileModel(raw: unknown, origin: Origin): Model {
  const { declaration, excluded } = applyGraphExclusion(raw);
  return compileIncluded(declaration, excluded, origin);
}

/** Does the work of `compileModel` for a declaration to which graph exclusion has already been applied. */
export function compileIncluded(declaration: unknown, excluded: Exclusions, origin: Origin): Model {
  const plain = toPlainData(declaration);
  if (isRecord(plain.data) && typeof plain.data.$schema === "string") delete plain.data.$schema;
  const shape = checkShape(declarationSchema, plain.data);
  let faults = [...(origin.faults ?? []), ...plain.faults, ...newFaults(shape.faults, plain.faults)];
  if (shape.value === undefined) throw declarationError(faults, origin.locate);
  const filled = fillDefaults(shape.value, excluded);
  faults = [...faults, ...newFaults(filled.faults, faults)];
  faults = [...faults, ...checkModel(filled.model, faults)];
  if (faults.length > 0) throw declarationError(faults, origin.locate);
  return withSortedKeys(origin.root === undefined ? filled.model : withRelativePaths(filled.model, origin.root));
}

/** Builds the asset files of a checked model. The same model gives the same bytes. */
export function publishAssets(checked: Model): AssetFiles {
  const model = withSortedKeys(checked);
  withoutPrototypes(model.tasks, model.excluded.tasks);
  const canonical = toCanonicalNix(model);
  const json = (value: unknown): string => `${JSON.stringify(value)}\n`;
  return {
    [ASSET_FILES.manifest]: json({ version: ASSETS_VERSION, stateHash: hashCanonicalText(canonical) }),
    [ASSET_FILES.model]: json(model),
    [ASSET_FILES.canonical]: canonical,
    [ASSET_FILES.executionGraph]: json(buildExecutionGraph(model)),
    [ASSET_FILES.serviceCatalog]: json(buildServiceCatalog(model)),
    [ASSET_FILES.validation]: json(buildValidationIr(model)),
  };
}
