import { livenessOf } from "../../host/processes/liveness.js";
import { RegistryReader } from "../../runtime/registry/reader.js";
import { recoverCrashed } from "../../runtime/runs/recovery.js";
import { allEntries, describeEntry, livePathOf } from "../../runtime/state/live.js";
import type { CheckoutPaths } from "../../runtime/state/paths.js";
import type { Invocation } from "../invocation.js";

const MAX_REPORTED = 20;

/** Recovers crashed runs, lets `read` use the checkout's registry, and then warns of any damaged lines that it met. */
export async function withRegistry<Result>(
  invocation: Invocation,
  read: (registry: RegistryReader, paths: CheckoutPaths) => Result | Promise<Result>,
): Promise<Result> {
  const paths = await invocation.checkout();
  await recoverCrashed(paths);
  for (const entry of allEntries(paths).filter(({ process }) => livenessOf(process) === "unknown"))
    invocation.notifier.note(
      "WARN",
      `${describeEntry(entry)} counts as running. If you know that it has ended, delete ${livePathOf(entry)}`,
    );
  const registry = new RegistryReader(paths.registryDir);
  try {
    return await read(registry, paths);
  } finally {
    const damaged = registry.damagedLines();
    for (const line of damaged.slice(0, MAX_REPORTED)) {
      invocation.terminal.note(
        "WARN",
        `${registry.file}: line ${line} is damaged; it was passed over, and the rest was read`,
      );
    }
    if (damaged.length > MAX_REPORTED)
      invocation.terminal.note("WARN", `${damaged.length - MAX_REPORTED} more lines are damaged`);
  }
}
