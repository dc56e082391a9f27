import { StringDecoder } from "node:string_decoder";
import type { SlotService } from "../../api/services/slot-service.js";
import type { Invocation } from "../invocation.js";

/** Cuts a log's bytes into lines. Without bytes, it gives the unfinished last line. */
export function lineSplitter(): (bytes: Buffer | undefined) => string[] {
  const decoder = new StringDecoder();
  let rest = "";
  return (bytes) => {
    const lines = (rest + (bytes === undefined ? decoder.end() : decoder.write(bytes))).split(/\r?\n/);
    rest = lines.pop() as string;
    return bytes === undefined && rest !== "" ? [...lines, rest] : lines;
  };
}

/** Prints a service's log. With `--json` that is one document or, with `--follow` too, one line of JSON for each line. */
export async function reportLog(invocation: Invocation, service: SlotService): Promise<number> {
  const { args, terminal, json } = invocation;
  const follow = args.has("follow");
  const split = lineSplitter();
  const parts: string[][] = [];
  const asJsonLine = (line: string): string => `${JSON.stringify({ service: service.name, line })}\n`;
  for await (const bytes of service.log({
    lines: args.integer("lines", 0),
    follow,
    signal: invocation.untilReaderIsGone(),
  })) {
    if (json && !follow) parts.push(split(bytes));
    else await terminal.stdout.write(json ? split(bytes).map(asJsonLine).join("") : bytes);
    if (terminal.stdout.isBroken) break;
  }
  if (json && !follow) terminal.json({ service: service.name, lines: [...parts.flat(), ...split(undefined)] });
  return 0;
}
