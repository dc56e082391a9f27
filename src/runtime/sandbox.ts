// Notices what a coding agent's sandbox may forbid.
import { whyNoListening } from "../host/network/forbidden.js";
import { ancestorsOf } from "../host/processes/process-table.js";
import { preconditionError } from "../model/errors.js";
import { settingsThatAllow } from "../model/sandbox-settings.js";
import type { Notifier } from "./observer.js";

/** Each server would otherwise fail in words of its own, or its keeper would never answer. */
export async function refuseIfListeningIsForbidden(): Promise<void> {
  const forbidden = await whyNoListening();
  if (forbidden === undefined) return;
  const what =
    forbidden === "tcp"
      ? "listen on a port of loopback (EPERM), which every server does"
      : "open a Unix socket (EPERM), through which services are controlled";
  throw preconditionError(`this process may not ${what}. ${settingsThatAllow(forbidden)}`);
}

/** Agents' sandboxes on Linux start bubblewrap anew for each command, and end all its processes with that command. */
export function warnOfEndingSandbox(what: string, { note }: Notifier): void {
  if (!ancestorsOf(process.ppid).some(({ name }) => name === "bwrap")) return;
  note(
    "WARN",
    `this command runs in a sandbox (bwrap), and ${what} cannot outlive that. Use the tools of \`nixfied mcp\`, or run nixfied outside it: sandbox.excludedCommands in Claude Code.`,
  );
}
