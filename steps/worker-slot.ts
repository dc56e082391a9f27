import { openSlotClient, SLOT_OPTIONS } from "../src/harness/open-slot.js";
import type { SlotClient } from "../src/harness/slot-client.js";
import { beginScenarioLogs, followLogs } from "./support/slot-logs.js";
import { prepareFaults } from "./vocabulary/faults.js";
import type { NixfiedParameters } from "./world.js";

// Each of cucumber's workers is a process, so this state is per worker.
let held: SlotClient | undefined;
let refusal: unknown;

export function checkParameters(parameters: NixfiedParameters): void {
  const orphan = SLOT_OPTIONS.find((name) => name !== "runtime" && parameters[name] !== undefined);
  if (orphan !== undefined && parameters.project === undefined)
    throw new Error(`the world parameter "${orphan}" needs "project" too, such as "project": "."`);
}

export async function closeWorkerSlot(): Promise<void> {
  const slot = held;
  held = undefined;
  followLogs();
  await slot?.dispose();
}

/**
 * Returns the worker's slot as its last scenario left it, with the suite's services up, or else opens a new one.
 * `proxied` are the services that the scenario will cut off or delay.
 */
export async function workerSlot(
  parameters: NixfiedParameters,
  isFresh: boolean,
  proxied: string[],
): Promise<SlotClient> {
  // Do not retry a failed set-up: it would fail just as slowly for every scenario.
  if (refusal !== undefined) throw refusal;
  const { services = [], runtime } = parameters;
  if (held?.isOpen && !isFresh) {
    beginScenarioLogs();
    await prepareFaults(held, proxied);
    await held.start(...services);
    return held;
  }
  await closeWorkerSlot();
  try {
    const argv = runtime === undefined ? undefined : ["bash", "--norc", "-c", `exec ${runtime} "$@"`, "nixfied"];
    // Pick out the slot options, since a suite may have parameters of its own.
    const options = Object.fromEntries(SLOT_OPTIONS.map((name) => [name, parameters[name]]));
    held = await openSlotClient({ ...options, runtime: argv }, (slot) => prepareFaults(slot, proxied));
    followLogs(held.description);
    return held;
  } catch (error) {
    throw (refusal = error);
  }
}
