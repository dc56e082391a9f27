import { spawnSync } from "node:child_process";
import { defineNeed, findProgram } from "./needs.js";

const UNSHARE = "unshare --map-root-user --pid --fork --kill-child";
const BUBBLEWRAP = "bwrap --dev-bind / / --unshare-pid --proc /proc --die-with-parent";

/** The commands that make each kind of sandbox. All of them share the machine's files, and end with their first process. */
export const SANDBOXES: Record<string, string> = {
  unshare: `${UNSHARE} --mount-proc`,
  "unshare with the host's /proc": UNSHARE,
  bubblewrap: BUBBLEWRAP,
  "bubblewrap without the network": `${BUBBLEWRAP} --unshare-net`,
  "bubblewrap with a read-only state folder": `${BUBBLEWRAP} --ro-bind "$NIXFIED_STATE_DIR" "$NIXFIED_STATE_DIR"`,
};

const works = (sandbox: string): boolean =>
  spawnSync("sh", ["-c", `${SANDBOXES[sandbox]} true`], { stdio: "ignore" }).status === 0;

defineNeed("pid-namespace", { able: { check: () => works("unshare"), lack: "pid namespaces are forbidden" } });
defineNeed("bubblewrap", {
  installed: { check: () => findProgram("bwrap") !== undefined, install: "apt-get install bubblewrap" },
  able: { check: () => works("bubblewrap without the network"), lack: "bubblewrap may not make namespaces" },
});
