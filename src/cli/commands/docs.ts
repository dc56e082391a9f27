import { readOptionReference } from "../../api/installation.js";
import { usageError } from "../../model/errors.js";
import { page } from "../../model/markdown.js";
import { REFERENCE_FILES } from "../../model/reference.js";
import { optionBlocks, sectionsOf } from "../../report/option-reference.js";
import { openArtifacts } from "../introspect/artifacts.js";
import { unknownChoice } from "../introspect/choices.js";
import type { Handler } from "../invocation.js";

export const docs: Handler = async (invocation) => {
  const [topic] = invocation.operands;
  const whole = readOptionReference();
  const topics = ["this", "options", ...sectionsOf(whole)];
  if (topic !== undefined && !topics.includes(topic)) throw usageError(...unknownChoice("topic", topic, topics));

  const isWanted = (section: string): boolean => [undefined, "options", section].includes(topic);
  const reference = {
    options: whole.options.filter(({ section }) => isWanted(section)),
    presets: whole.presets.filter(({ name }) => isWanted(name)),
  };
  const showsProject =
    topic === "this" || (topic === undefined && (await invocation.loader.assetsIfAny()) !== undefined);
  const read = showsProject ? await openArtifacts(invocation) : undefined;
  const contract: unknown = JSON.parse(read?.(REFERENCE_FILES.contract) ?? "null");
  invocation.report({ version: 1, contract, ...reference }, () => {
    const options = topic === "this" ? [] : [page(["# Options", ...optionBlocks(reference)])];
    return [[...(read ? [read(REFERENCE_FILES.contractDocs)] : []), ...options].join("\n").trimEnd()];
  });
  return 0;
};
