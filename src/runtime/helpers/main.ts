import { debugAs, listenToDebug } from "../../host/debug.js";
import { logCrash, writeToHelpersLog } from "./log.js";

function crash(error: unknown): never {
  logCrash(error);
  process.exit(1);
}

/** Makes this process a helper, which exits when its work is done. Nobody reads its stderr, so a crash goes to the log. */
export function runAsHelper(kind: string, work: () => Promise<void>): Promise<never> {
  debugAs(kind);
  if (process.env.NIXFIED_DEBUG === "1") listenToDebug(writeToHelpersLog);
  process.on("uncaughtException", crash);
  return work().then(() => process.exit(), crash);
}
