import { HERMETIC_VARIABLES } from "../../src/kernel/variables/hermetic.js";
import { LIMITS } from "../../src/model/limits.js";
import { codeList } from "../../src/model/markdown.js";
import { fillIn } from "./marked-parts.js";

export const target = "docs/reference.md";

const figure = (value: number): string => value.toLocaleString("en-US");

const hermetic = (): string =>
  Object.entries(HERMETIC_VARIABLES)
    .map(([group, names]) => `- ${group}: ${codeList(names)}`)
    .join("\n");

const limits = (): string =>
  [
    `- a declaration: ${figure(LIMITS.fileBytes)} bytes a file, ${figure(LIMITS.values)} values and ${LIMITS.nesting} levels of nesting`,
    `- a workflow: ${figure(LIMITS.unitsPerWorkflow)} units`,
    `- a task's command: ${figure(LIMITS.commandBytes)} bytes`,
  ].join("\n");

export const generate = (): string => fillIn(target, { hermetic, limits });
