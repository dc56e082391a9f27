import { keepBeaconIn } from "../../host/processes/beacon.js";
import { isLinux, processInfo } from "../../host/processes/process-table.js";
import { preconditionError } from "../../model/errors.js";
import { beaconsDirOf } from "./paths.js";
import { refuseUntrusted } from "./trust.js";

/** Call before taking a lock in a state folder, or acting on its live entries. */
export function enterState(state: Parameters<typeof refuseUntrusted>[0]): void {
  refuseUntrusted(state);
  if (isLinux && processInfo(process.pid) === undefined)
    throw preconditionError(
      "/proc does not show this process, so live runs cannot be told from dead ones. Mount /proc in this sandbox.",
    );
  keepBeaconIn(beaconsDirOf(state.stateRoot));
}
