import { RegistryReader } from "../registry/reader.js";
import { canWrite } from "./folders.js";
import { fault, type Check } from "./problem.js";

const MAX_NAMED = 5;

export const checkRegistry: Check = async ({ workspace: { context } }) => {
  const registry = new RegistryReader(context.registryDir);
  const { file } = registry;
  const breaks: number[] = [];
  let count = 0;
  let later = undefined as number | undefined;
  for (const { seq } of registry.events()) {
    if (later !== undefined && seq !== later - 1) breaks.unshift(seq);
    [count, later] = [count + 1, seq];
  }
  if (later !== undefined && later !== 1) breaks.unshift(0);
  const damaged = registry.damagedLines();
  const some = (numbers: number[]): string =>
    numbers.slice(0, MAX_NAMED).join(", ") + (numbers.length > MAX_NAMED ? ", ..." : "");
  const afresh = "Restore the file, or move it away to begin a new one.";
  const problems = [
    ...(damaged.length > 0 ? [fault(`${file}: line ${some(damaged)} is damaged. ${afresh}`)] : []),
    ...(damaged.length === 0 && breaks.length > 0
      ? [fault(`${file}: the numbering breaks after seq ${some(breaks)}. ${afresh}`)]
      : []),
    ...([file, context.registryDir].every(canWrite)
      ? []
      : [fault(`${file} cannot be written to. Mend its permissions, or set NIXFIED_REGISTRY_ROOT.`)]),
  ];
  return { problems, fine: `${count} event(s), whole and in order` };
};
