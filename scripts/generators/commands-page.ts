import type { Command } from "../../src/cli/table/command.js";
import { COMMANDS } from "../../src/cli/table/commands.js";
import { OPTIONS, type Option } from "../../src/cli/table/options.js";
import { code, codeList, table } from "../../src/model/markdown.js";
import { fillIn } from "./marked-parts.js";

export const target = "docs/commands.md";

const prose = (text: string): string => text.replace(/(?<=^|\s)\S*<\S+/g, code).replace(/`{2,}/g, "`");

function commandRow({ name, operands = [], summary, options }: Command): string[] {
  return [code([name, ...operands].join(" ")), prose(summary), codeList(options.map((flag) => `--${flag}`))];
}

function flagRow([name, { value, short, summary }]: [string, Option]): string[] {
  const spellings = [`--${name}${value === undefined ? "" : ` <${value}>`}`, ...(short ? [`-${short}`] : [])];
  return [codeList(spellings), prose(summary)];
}

function commands(): string {
  const flags = Object.entries<Option>(OPTIONS).sort(([left], [right]) => (left < right ? -1 : 1));
  const tables = [
    table(["command", "does", "flags"], COMMANDS.map(commandRow)),
    table(["flag", "meaning"], flags.map(flagRow)),
  ];
  return tables.map((text) => `<!-- prettier-ignore -->\n${text}`).join("\n\n");
}

export const generate = (): string => fillIn(target, { commands });
