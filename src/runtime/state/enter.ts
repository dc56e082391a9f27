import { keepBeaconIn } from "../../host/processes/beacon.js";
import { system } from "../../host/system/current.js";
import { preconditionError } from "../../model/errors.js";
import { beaconsDirOf } from "./paths.js";
import { refuseUntrusted } from "./trust.js";

/** Call before taking a lock in a state folder, or acting on its live entries. */
export function enterState(state: Parameters<typeof refuseUntrusted>[0]): void {
  refuseUntrusted(state);
  const blindness = system.processes.whyBlind();
  if (blindness !== undefined) throw preconditionError(blindness);
  keepBeaconIn(beaconsDirOf(state.stateRoot));
}
