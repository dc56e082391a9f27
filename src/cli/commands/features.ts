import { readFeatures, type Feature } from "../../api/installation.js";
import { usageError } from "../../model/errors.js";
import { unknownChoice } from "../introspect/choices.js";
import type { Handler } from "../invocation.js";

function featureLines({ name, file, areas, guarantee, scenarios }: Feature): string[] {
  return [
    `${name} (${[...areas.map((area) => `@${area}`), file].join(" ")})`,
    ...guarantee.map((line) => `  ${line}`),
    ...scenarios.map(({ name, needs }) => `  - ${name}${needs.length === 0 ? "" : ` (needs ${needs.join(", ")})`}`),
    "",
  ];
}

export const features: Handler = async (invocation) => {
  const all = readFeatures();
  const area = invocation.operands[0]?.replace(/^@/, "");
  const areas = [...new Set(all.flatMap((feature) => feature.areas))].sort();
  if (area !== undefined && !areas.includes(area)) throw usageError(...unknownChoice("area", area, areas));
  const chosen = all.filter((feature) => area === undefined || feature.areas.includes(area));
  invocation.report({ version: 1, features: chosen }, () => [
    ...chosen.flatMap(featureLines),
    `\`nixfied verify${area === undefined ? "" : ` --tags @${area}`}\` runs these scenarios on this machine.`,
  ]);
  return 0;
};
