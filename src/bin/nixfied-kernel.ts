// Answers in JSON from compiled assets or a registry alone. It starts nothing, and writes nothing.
import { readFileSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { planAnswer, replayAnswer, summaryAnswer } from "../kernel/answers.js";
import { asUserError, messageOf, usageError } from "../model/errors.js";
import { requestedShard } from "../runtime/runs/shard-request.js";
import { readAssets } from "../runtime/workspace/assets.js";

const USAGE = {
  plan: "plan <task, workflow or command> [--assets <folder>] [--mode <mode>] [--only <unit>] [--shard <i/n>] [--shard-times <file>] [--exclude-services <names>]",
  replay: "replay <registry>",
  summary: "summary <registry> [<run id>]",
};
const TEXT = { type: "string" } as const;

/** Reads a question's words. `operands` gives the least and the most that it takes. */
function parse<Options extends Record<string, typeof TEXT>>(
  name: keyof typeof USAGE,
  args: string[],
  [least, most]: [number, number],
  options: Options,
): { values: { [Name in keyof Options]?: string }; positionals: string[] } {
  const usage = `Usage: nixfied-kernel ${USAGE[name]}`;
  try {
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
    if (positionals.length < least || positionals.length > most) throw new Error("wrong number of arguments");
    return { values: values as { [Name in keyof Options]?: string }, positionals };
  } catch (error) {
    throw usageError(`${name}: ${messageOf(error)}`, usage);
  }
}

function readOrExplain<Value>(what: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    const cause = error instanceof TypeError ? "a part is missing or has the wrong type" : messageOf(error);
    throw asUserError(error).exitCode === 1 ? usageError(`${what} cannot be read: ${cause}`) : error;
  }
}

const readRegistry = (path: string): string =>
  readOrExplain(`the registry ${path}`, () =>
    readFileSync(statSync(path).isDirectory() ? join(path, "events.ndjson") : path, "utf8"),
  );

function plan(args: string[]): object {
  const options = { assets: TEXT, mode: TEXT, only: TEXT, shard: TEXT, "shard-times": TEXT, "exclude-services": TEXT };
  const { values, positionals } = parse("plan", args, [1, 1], options);
  const folder = values.assets ?? process.env.NIXFIED_ASSETS;
  if (!folder) throw usageError("name a folder of compiled assets, with --assets or in NIXFIED_ASSETS");
  const notifier = { note: (level: string, text: string): void => console.error(`${level}: ${text}`) };
  const asker = { cwd: process.cwd(), env: process.env, notifier };
  return planAnswer(
    readOrExplain(`the assets in ${folder}`, () => readAssets({ folder })),
    {
      ...values,
      target: positionals[0] as string,
      shard: requestedShard(asker, { shard: values.shard, shardTimes: values["shard-times"] }),
      exclude: values["exclude-services"],
      variables: process.env,
      processors: availableParallelism,
    },
  );
}

function answer([question, ...args]: string[]): object {
  if (question === "plan") return plan(args);
  if (question === "replay")
    return replayAnswer(readRegistry(parse("replay", args, [1, 1], {}).positionals[0] as string));
  if (question === "summary") {
    const [registry = "", runId] = parse("summary", args, [1, 2], {}).positionals;
    return summaryAnswer(readRegistry(registry), runId);
  }
  if (question === "help" || question === "--help") return { version: 1, usage: Object.values(USAGE) };
  throw usageError(...Object.values(USAGE).map((line) => `Usage: nixfied-kernel ${line}`));
}

try {
  console.log(JSON.stringify(answer(process.argv.slice(2)), null, 2));
} catch (error) {
  const { exitCode, code, lines } = asUserError(error);
  for (const line of lines) console.error(`ERROR: ${line}`);
  console.log(JSON.stringify({ ok: false, exitCode, code, errors: lines }, null, 2));
  process.exitCode = exitCode;
}
