import type { Remains } from "../runtime/recovery.js";

/** Cleans up after a dead run or keeper. */
async function recoverFrom(path: string, remains: string): Promise<void> {
  const { readLive } = await import("../runtime/live.js");
  const { recover, sweep } = await import("../runtime/recovery.js");
  // Without the entry, as when the state folder was deleted, the processes must still go.
  const entry = readLive(path);
  if (entry !== undefined) await recover(entry);
  else await sweep(JSON.parse(remains) as Remains);
}

/** The runtime's own background processes, by the word that starts each. */
const ROLES: Record<string, (...args: string[]) => Promise<void>> = {
  keep: async () => (await import("../runtime/services/keeper-main.js")).keeperMain(),
  relay: async () => (await import("../runtime/network/relay.js")).relayMain(),
  "hold-network": async () => (await import("../runtime/network/holder.js")).holderMain(),
  "inside-network": async () => (await import("../runtime/network/inside.js")).insideMain(),
  recover: recoverFrom,
};

const [role = "", ...args] = process.argv.slice(2);
void ROLES[role]?.(...args).finally(() => process.exit());
