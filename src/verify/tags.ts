import { readFileSync } from "node:fs";
import { join } from "node:path";
import { namesIn } from "../host/files.js";
import { usageError } from "../model/errors.js";
import { unknownName } from "../model/names.js";

const OPERATOR = /^(and|or|not)$/;
const NAME = /@?[^\s(),@]+/g;

export function tagsIn(featuresFolder: string): string[] {
  const files = namesIn(featuresFolder).filter((name) => name.endsWith(".feature"));
  const lines = files.flatMap((name) => readFileSync(join(featuresFolder, name), "utf8").match(/^ *@.*/gm) ?? []);
  return [...new Set(lines.flatMap((line) => line.match(NAME) ?? []))].sort();
}

/**
 * Builds a Cucumber tag expression from lists such as `slots,@output` or expressions such as `services and not
 * needs-docker`.
 */
export function tagExpression(alternatives: string[], known: string[]): string {
  const asTag = (word: string): string => {
    const tag = word.startsWith("@") ? word : `@${word}`;
    if (OPERATOR.test(word)) return word;
    if (known.includes(tag)) return tag;
    throw usageError(`--tags: ${unknownName("tag", tag, known)}`, `the tags are ${known.join(" ")}`);
  };
  return alternatives.map((text) => `(${text.replace(NAME, asTag)})`).join(" or ");
}
