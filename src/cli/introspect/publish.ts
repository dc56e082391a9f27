import { buildContractBundle, contractDocs } from "../../compiler/reference/contract.js";
import { buildIntrospectionBundle, buildIntrospectionGraph } from "../../compiler/reference/introspection.js";
import type { Assets } from "../../model/assets.js";
import { REFERENCE_FILES } from "../../model/reference.js";
import { allCommands } from "../table/lookup.js";

/** Builds the reference files, which no run needs. This lives in the CLI because the contract lists the commands. */
export function publishReference(assets: Assets): Record<string, string> {
  const json = (value: unknown): string => `${JSON.stringify(value)}\n`;
  const contract = buildContractBundle(assets, allCommands(assets));
  return {
    [REFERENCE_FILES.contract]: json(contract),
    [REFERENCE_FILES.contractDocs]: contractDocs(contract),
    [REFERENCE_FILES.graph]: json(buildIntrospectionGraph(assets)),
    [REFERENCE_FILES.introspection]: json(buildIntrospectionBundle(assets)),
  };
}
