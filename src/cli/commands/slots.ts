import { listSlots, releaseSlot, stopServices } from "../../api/slots/leases.js";
import { usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { alignColumns } from "../../report/text.js";
import type { Handler, Invocation } from "../invocation.js";
import { allow } from "./slots-allow.js";
import { prune } from "./slots-prune.js";

async function stop({ terminal, json, loader }: Invocation, named: string | undefined): Promise<void> {
  if (named !== undefined && !/^\d+$/.test(named))
    throw usageError(`slots stop: ${JSON.stringify(named)} is not a slot number`);
  const stopped = await stopServices(loader, named === undefined ? undefined : Number(named));
  for (const { name, env, slot } of stopped) terminal.note("OK", `service ${name} in slot ${slot} (${env}) is stopped`);
  if (stopped.length === 0) terminal.note("SKIP", "no service is running");
  if (json) terminal.json({ ok: true, stopped });
}

async function list(invocation: Invocation): Promise<void> {
  const slots = await listSlots(invocation.loader);
  const rows = slots.map(({ slot, checkout, ours, users }) => [
    String(slot),
    checkout === null ? "-" : `${checkout}${ours ? " (this checkout)" : ""}`,
    users
      .map(
        ({ env, kind, name, runId, checkout: its }) =>
          `${kind} ${runId ?? name} (${env}${its === checkout ? "" : `, ${its}`})`,
      )
      .join(", ") || "-",
  ]);
  invocation.report({ slots }, () => alignColumns([["SLOT", "LEASED TO", "IN USE BY"], ...rows]));
}

async function release({ terminal, json, loader }: Invocation, named: string | undefined): Promise<void> {
  const released = await releaseSlot(loader, named);
  if (released === null)
    terminal.note(
      "SKIP",
      /^\d+$/.test(named ?? "") ? `slot ${named} is not leased` : `${named ?? "this checkout"} has no lease`,
    );
  else
    terminal.note(
      "OK",
      `slot ${released.slot} is released from ${released.checkout}; its services are stopped, and its data follows it to its next slot`,
    );
  if (json) terminal.json({ ok: true, released });
}

const ACTIONS = ["list", "release", "stop", "prune", "allow"];

export const slots: Handler = async (invocation) => {
  const [verb = "list", ...words] = invocation.operands;
  if (!ACTIONS.includes(verb)) throw usageError(`slots: ${unknownName("action", verb, ACTIONS)}`);
  if (verb === "prune") return prune(invocation, words);
  if (verb === "allow") return allow(invocation, words);
  const faults = invocation.args.flagFaults(`slots ${verb}`, ["json"], false);
  const extra = words[verb === "list" ? 0 : 1];
  if (extra !== undefined) faults.push(`slots ${verb}: unexpected argument ${JSON.stringify(extra)}`);
  if (faults.length > 0) throw usageError(...faults);
  if (verb === "list") await list(invocation);
  else if (verb === "stop") await stop(invocation, words[0]);
  else await release(invocation, words[0]);
  return 0;
};
