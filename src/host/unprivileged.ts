import { spawnSync } from "node:child_process";
import { findProgram, machineFolders } from "./programs.js";

/** How root runs a server that refuses root. */
export interface Account {
  /** Words in front of the server's command. They keep its pid. */
  wrapper: string[];
  /** Who must own its data folder, as seen from outside. */
  uid: number;
}

const NOBODY = 65534;

const WAYS: Account[] = [
  // Root under another number: the files stay root's, and private folders stay in reach.
  { wrapper: ["unshare", "--user", "--map-user=1000", "--map-group=1000"], uid: 0 },
  // Where user namespaces are forbidden: `nobody`, keeping the one right that lets it into root's private folders.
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

/** The ways above take capabilities. In a user namespace that maps nobody, root and its files both show as `nobody`. */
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
