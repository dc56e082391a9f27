import { stoppedExitCode, type Notifier, type RunPresenter } from "../../api/controls.js";
import { holdTestSlot } from "../../api/slots/test-slot.js";
import { usageError } from "../../model/errors.js";
import { shellQuote } from "../../model/shell-quote.js";
import type { SlotDescription } from "../../model/slot-description.js";
import type { Handler, Invocation } from "../invocation.js";
import { showingRuns } from "../running/start-run.js";

function printDescription({ terminal, json }: Invocation, description: SlotDescription): void {
  const exports = Object.entries(description.variables).map(([name, value]) => `export ${name}=${shellQuote(value)}`);
  // Print the JSON on one line, so that a reader knows when it has all of it.
  for (const line of json ? [JSON.stringify(description)] : exports) terminal.print(line);
  terminal.note("OK", `slot ${description.slot} (${description.env}) is open until this command's input ends`);
}

/** Holds a slot until stdin ends, so that the slot is freed however the process that asked for it ends. */
export const openSlot: Handler = async (invocation) => {
  const { args, terminal, json } = invocation;
  if (args.has("warnings") && !json) throw usageError("--warnings goes with --json");
  const request = {
    ephemeral: args.has("ephemeral"),
    faults: args.list("faults"),
    setup: args.list("setup"),
    services: args.list("services"),
    timeoutSec: args.seconds("timeout"),
    isAbandoned: () => process.stdin.readableEnded,
  };
  terminal.keepsStdoutClear = true;
  const note: Notifier["note"] = (level, message) => {
    terminal.note(level, message);
    if (level === "WARN" && args.has("warnings")) terminal.print(JSON.stringify({ warning: message }));
  };
  return showingRuns(invocation, async (controls) => {
    const { stop } = controls;
    const isOver = new Promise<void>((resolve) => {
      stop.onRequest(resolve);
      process.stdin.on("end", resolve).on("error", resolve).resume();
    });
    // If the tests die during a long set-up, it must not go on without them.
    let isFilling = false;
    const present: RunPresenter = (target, project, run) => {
      isFilling = true;
      return controls.presentAside(target, project, run).finally(() => (isFilling = false));
    };
    process.stdin.on("end", () => isFilling && stop.request("SIGHUP"));
    await holdTestSlot(
      invocation.loaderWith({ notifier: { note } }),
      request,
      { ...controls, note, presentAside: present },
      (description) => {
        printDescription(invocation, description);
        return isOver;
      },
    );
    return stoppedExitCode(stop) ?? 0;
  });
};
