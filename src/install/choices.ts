// The flags of an install are kept, so that `--check` compares the declaration with the same jobs and files.
import { join } from "node:path";
import { readJson } from "../host/files.js";
import { preconditionError } from "../model/errors.js";
import { isRecord } from "../model/names.js";
import type { Change } from "./changes.js";
import { isPresent } from "./files/user-files.js";
import type { Choices } from "./request.js";

export const CHOICES_FILE = ".nixfied/choices.json";
export const CHOICE_FLAGS = ["compose", "job", "dev-command", "test-command"] as const;
const VERSION = 1;

export function keptChoices(root: string): Choices {
  if (!isPresent(root, CHOICES_FILE)) return {};
  const stored = readJson<object>(join(root, CHOICES_FILE));
  if (!isRecord(stored) || stored.version !== VERSION)
    throw preconditionError(
      `${CHOICES_FILE} is damaged, or from a newer Nixfied. Upgrade Nixfied, or delete the file.`,
    );
  const isValid = (flag: string): boolean =>
    typeof stored[flag] === "string" || (flag === "compose" && stored[flag] === false);
  return Object.fromEntries(CHOICE_FLAGS.filter(isValid).map((flag) => [flag, stored[flag]]));
}

export function choiceChanges(root: string, choices: Choices): Change[] {
  const textOf = (some: Choices): string =>
    `${JSON.stringify({ version: VERSION, ...Object.fromEntries(CHOICE_FLAGS.map((flag) => [flag, some[flag]])) }, null, 2)}\n`;
  if (textOf(choices) === textOf(keptChoices(root))) return [];
  return [
    { path: CHOICES_FILE, action: isPresent(root, CHOICES_FILE) ? "updated" : "created", content: textOf(choices) },
  ];
}
