import { spawnSync } from "node:child_process";
import { findProgram, machineFolders } from "../programs.js";

/** How root runs a server that refuses root. */
export interface Account {
  /** The prefix of the server's command. It execs the server, so the pid stays the same. */
  wrapper: string[];
  /** The user who must own the server's data folder, as seen from outside a namespace. */
  uid: number;
}

const NOBODY = 65534;

const WAYS: Account[] = [
  // A user namespace gives root another user id. The files stay root's, and root's private folders stay readable.
  { wrapper: ["unshare", "--user", "--map-user=1000", "--map-group=1000"], uid: 0 },
  // Where user namespaces are forbidden, run as `nobody` with the one capability that opens root's private folders.
  {
    wrapper: [
      "setpriv",
      `--reuid=${NOBODY}`,
      `--regid=${NOBODY}`,
      "--clear-groups",
      "--securebits=+no_setuid_fixup",
      "--inh-caps=+dac_override",
      "--ambient-caps=+dac_override",
    ],
    uid: NOBODY,
  },
];

/** The ways above need capabilities. This one does not: a user namespace with no mapping shows root as `nobody`. */
const WITHOUT_CAPABILITIES: Account = { wrapper: ["unshare", "--user"], uid: 0 };

/** The first way that works on this machine. */
export function unprivilegedAccount(hasCapabilities: boolean): Account | undefined {
  for (const { wrapper, uid } of [...(hasCapabilities ? WAYS : []), WITHOUT_CAPABILITIES]) {
    const [name, ...flags] = wrapper;
    const program = findProgram([name as string], machineFolders());
    if (program === undefined) continue;
    const { status } = spawnSync(program, [...flags, "/bin/sh", "-c", ":"], { stdio: "ignore" });
    if (status === 0) return { wrapper: [program, ...flags], uid };
  }
  return undefined;
}
