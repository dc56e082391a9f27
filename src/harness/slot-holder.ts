// A slot is held by a process of its own, `nixfied open-slot`, so that it is cleaned up even if the tests are killed.
import type { Socket } from "node:net";
import { onLines } from "../host/network/local-socket.js";
import type { SlotDescription } from "../model/slot-description.js";
import { messageLines } from "../report/terminal.js";
import { Call, documentIn, errorOf, type Launcher } from "./call.js";

export interface SlotHolder {
  description: SlotDescription;
  /** Stops everything in the slot, and waits until it is free. */
  close(): Promise<void>;
}

function keepsThisProcessAlive({ child }: Call, isKept: boolean): void {
  for (const handle of [child, ...(child.stdio as unknown as Socket[])]) handle[isKept ? "ref" : "unref"]();
}

/** Starts the holder, and passes its warnings on to the console for as long as it lives. */
export async function holdSlot(launcher: Launcher, flags: string[], isOwnRuntime: boolean): Promise<SlotHolder> {
  const holder = new Call(launcher, ["open-slot", "--json", ...(isOwnRuntime ? ["--warnings"] : []), ...flags]);
  // Another runtime need not know --warnings, so the lines that it marks as warnings are shown as they are.
  if (!isOwnRuntime) onLines(holder.child.stderr, (line) => line.startsWith("WARN: ") && console.warn(line));
  const description = await new Promise<SlotDescription>((resolve, reject) => {
    onLines(holder.child.stdout, (line) => {
      const document = documentIn<SlotDescription | { warning: string }>(line);
      if (document === undefined) return;
      if ("warning" in document) console.warn(messageLines("WARN", document.warning).trimEnd());
      else if ("variables" in document) resolve(document);
    });
    holder.result.then((result) => reject(errorOf("nixfied open-slot", result)), reject);
  });
  keepsThisProcessAlive(holder, false);
  return {
    description,
    async close() {
      keepsThisProcessAlive(holder, true);
      const result = await holder.finish();
      // A code from 128 up means that a signal stopped the process, which still cleaned up.
      if (result.exitCode > 0 && result.exitCode < 128) throw errorOf("closing the slot", result);
    },
  };
}
