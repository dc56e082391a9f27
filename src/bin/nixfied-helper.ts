import { keepBeaconIn } from "../host/processes/beacon.js";
import { helperFolder } from "../runtime/helpers/address.js";
import { logCrash } from "../runtime/helpers/log.js";
import { runAsHelper } from "../runtime/helpers/main.js";
import { serveRoles } from "../runtime/helpers/process.js";
import { beaconsDirOf } from "../runtime/state/paths.js";

const useBeaconsOfState = (): void => keepBeaconIn(beaconsDirOf(process.env.NIXFIED_STATE_DIR as string));

/** Keeps all the services of one slot, and its private network. */
async function supervisor(): Promise<void> {
  const { serviceRole } = await import("../runtime/services/keeper/serve.js");
  const { networkRole } = await import("../runtime/network/network-owner.js");
  await serveRoles({ service: serviceRole, network: networkRole }, (variables) => {
    Object.assign(process.env, variables);
    useBeaconsOfState();
  });
}

/** Runs relays. They serve all of a user's state folders, so their beacon must not depend on one. */
async function relays(): Promise<void> {
  const { relayRole } = await import("../runtime/network/relay.js");
  await serveRoles({ relay: relayRole }, () => keepBeaconIn(`${helperFolder()}/beacons`));
}

/** Cleans up after the runs and services of a process that has died. */
async function recover(...duties: string[]): Promise<void> {
  const { recoverDuty } = await import("../runtime/runs/recovery.js");
  useBeaconsOfState();
  // The guardian of an earlier release, whose package has been replaced since, passes a path and then the leftovers.
  const [path = "", leftovers = ""] = duties;
  const all = path.startsWith("{") ? duties : [JSON.stringify({ path, ...JSON.parse(leftovers) })];
  await Promise.all(all.map((duty) => recoverDuty(duty).catch(logCrash)));
}

/** The runtime's own helper processes, by the word that starts each. */
const HELPERS: Record<string, (...args: string[]) => Promise<void>> = {
  supervisor,
  relays,
  recover,
  "inside-network": async () => (await import("../runtime/network/inside.js")).insideMain(),
  "enter-shell": async () => (await import("../runtime/flake/enter-shell.js")).enterShell(),
};

const [kind = "", ...args] = process.argv.slice(2);
void runAsHelper(kind, async () => {
  const helper = HELPERS[kind];
  if (helper === undefined) throw new Error(`there is no helper "${kind}"`);
  await helper(...args);
});
