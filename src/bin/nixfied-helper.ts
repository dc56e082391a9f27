import { keepBeaconIn } from "../host/processes/beacon.js";
import { helperFolder } from "../runtime/network/helper-address.js";
import type { SessionLeftovers } from "../runtime/sessions/recovery.js";
import { beaconsDirOf } from "../runtime/state/paths.js";
import { fromStored } from "../runtime/state/stored-names.js";

/** Cleans up after a dead run or keeper. */
async function recoverFrom(path: string, leftovers: string): Promise<void> {
  const { readLive } = await import("../runtime/state/live.js");
  const { recover } = await import("../runtime/runs/recovery.js");
  const { removeLeftovers } = await import("../runtime/sessions/recovery.js");
  // Even if the entry is gone, as when the state folder was deleted, the processes must be stopped.
  const entry = readLive(path);
  if (entry !== undefined) await recover(entry);
  else await removeLeftovers(fromStored(JSON.parse(leftovers) as SessionLeftovers));
}

/** The runtime's own helper processes, by the word that starts each. */
const ROLES: Record<string, (...args: string[]) => Promise<void>> = {
  keep: async () => (await import("../runtime/services/keeper/main.js")).keeperMain(),
  relay: async () => (await import("../runtime/network/relay.js")).relayMain(),
  "hold-network": async () => (await import("../runtime/network/holder.js")).holderMain(),
  "inside-network": async () => (await import("../runtime/network/inside.js")).insideMain(),
  recover: recoverFrom,
  "enter-shell": async () => (await import("../runtime/flake/enter-shell.js")).enterShell(),
};

const [role = "", ...args] = process.argv.slice(2);
// A relay or a holder serves all of the user's state folders, and its lock may outlast the one that started it.
if (role === "relay" || role === "hold-network") keepBeaconIn(`${helperFolder()}/beacons`);
else if (process.env.NIXFIED_STATE_DIR) keepBeaconIn(beaconsDirOf(process.env.NIXFIED_STATE_DIR));
void ROLES[role]?.(...args).finally(() => process.exit());
