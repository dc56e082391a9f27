import { installation } from "../../api/installation.js";
import type { Assets } from "../../model/assets.js";
import { asUserError } from "../../model/errors.js";
import { alignColumns } from "../../report/text.js";
import type { Handler, Invocation } from "../invocation.js";
import type { Command } from "../table/command.js";
import { allCommands, usageOf } from "../table/lookup.js";
import { COMMON_OPTIONS, OPTIONS, type Option } from "../table/options.js";

const GROUPS: Command["group"][] = [
  "project",
  "everyday",
  "running",
  "runs",
  "services",
  "slots",
  "looking",
  "framework",
];

/** Loads the assets, but only warns if that fails: help must still work when the declaration is broken. */
async function assetsIfValid(invocation: Invocation): Promise<Assets | undefined> {
  try {
    return await invocation.loader.assetsIfAny();
  } catch (error) {
    invocation.terminal.note("WARN", `the project's own commands are not shown: ${asUserError(error).lines[0]}`);
    return undefined;
  }
}

const indented = (rows: string[][]): string[] => alignColumns(rows).map((line) => `  ${line}`);

export async function explain(invocation: Invocation, name: string): Promise<number> {
  const listed = allCommands(await assetsIfValid(invocation)).find((command) => command.name === name);
  const command = listed ?? (await invocation.findCommand(name));
  const flags = [...command.options, ...COMMON_OPTIONS].map((flag) => {
    const { value, summary }: Option = OPTIONS[flag];
    return { flag: `--${flag}${value === undefined ? "" : ` <${value}>`}`, summary };
  });
  const { group, summary } = command;
  invocation.report({ name, group, summary, usage: usageOf(command), flags }, () => [
    `Usage: ${usageOf(command)}`,
    "",
    summary,
    "",
    ...indented(flags.map((flag) => [flag.flag, flag.summary])),
  ]);
  return 0;
}

function overview(commands: Command[], assets: Assets | undefined): string[] {
  const services = Object.entries(assets?.serviceCatalog.services ?? {}).filter(([, { enabled }]) => enabled);
  const opLines = services.flatMap(
    ([name, { ops }]) =>
      `  ${Object.keys(ops)
        .map((op) => `svc::${name}::${op}`)
        .join(" ")}`,
  );
  const plain = commands.filter(({ name }) => !name.startsWith("svc::"));
  const lines = indented(
    plain.map(({ name, operands = [], summary }) => [[name, ...operands.slice(0, 2)].join(" "), summary]),
  );
  return [
    "Usage: nixfied <command> [flags] [-- ARGS]",
    ...GROUPS.flatMap((group) => {
      const members = lines.filter((_, index) => plain[index]?.group === group);
      return members.length === 0 ? [] : ["", group, ...members, ...(group === "services" ? opLines : [])];
    }),
    "",
    "PROJECT_ENV and NIX_ENV choose the slot. Every command takes --help.",
  ];
}

export const help: Handler = async (invocation) => {
  const [name] = invocation.operands;
  if (invocation.args.has("version")) {
    invocation.report({ version: installation.version }, () => [installation.version]);
    return 0;
  }
  if (name !== undefined) return explain(invocation, name);
  const assets = await assetsIfValid(invocation);
  const commands = allCommands(assets);
  invocation.report({ commands: commands.map(({ name, group, summary }) => ({ name, group, summary })) }, () =>
    overview(commands, assets),
  );
  return 0;
};
