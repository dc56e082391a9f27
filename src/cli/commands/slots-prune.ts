import { pruneStates, type ListedState } from "../../api/slots/prune.js";
import { formatBytes } from "../../report/text.js";
import type { Invocation } from "../invocation.js";

const labelOf = ({ checkout, stateDir, bytes }: ListedState): string =>
  `${checkout ?? stateDir} (${formatBytes(bytes)})`;

/** `slots prune`: deletes the state of checkouts that are gone, or of those that `paths` name. */
export async function prune({ args, terminal, json, loader }: Invocation, paths: string[]): Promise<number> {
  const result = await pruneStates(loader, { paths, inAllProjects: args.has("all") });
  const { ok, dryRun, pruned, kept, cache } = result;
  const level = dryRun ? "INFO" : "OK";
  for (const one of pruned) terminal.note(level, `${dryRun ? "would delete" : "deleted"} the state of ${labelOf(one)}`);
  for (const one of kept)
    terminal.note(one.reason === "moved" ? "INFO" : "WARN", `kept the state of ${labelOf(one)}: ${one.detail}`);
  if (cache.entries > 0)
    terminal.note(level, `${dryRun ? "would trim" : "trimmed"} the cache by ${formatBytes(cache.bytes)}`);
  if (pruned.length + kept.length === 0) terminal.note("SKIP", "no checkout is gone");
  if (json) terminal.json(result);
  return ok ? 0 : 3;
}
