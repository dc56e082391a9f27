import { basename } from "node:path";
import { withLockSync } from "../../host/processes/lock.js";
import { slotNumbers } from "../../kernel/slots/slots.js";
import { codedError, usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import type { Model } from "../../model/types.js";
import { alignColumns } from "../../report/text.js";
import { servicesOfState } from "../../runtime/checkout/gone.js";
import { stopInOrder } from "../../runtime/services/client/stopping.js";
import { endLease } from "../../runtime/slots/former-slots.js";
import { readLeases, stateNameOf } from "../../runtime/slots/lease-files.js";
import { isLeaseOf } from "../../runtime/slots/leases.js";
import { describeEntry, liveEntries, type LiveEntry } from "../../runtime/state/live.js";
import { otherProjects, projectLockOf, type CheckoutPaths } from "../../runtime/state/paths.js";
import type { Handler, Invocation } from "../invocation.js";
import { prune } from "./slots-prune.js";

/** What the checkout runs under another project id, such as the one that its declaration had before. */
function underOtherIds(paths: CheckoutPaths): LiveEntry[] {
  const entries = otherProjects(paths).flatMap(liveEntries);
  return entries.filter(({ context }) => context.checkout === paths.checkout);
}

/** Stops the checkout's services by what is running, so it also finds those that the declaration no longer describes. */
async function stop({ terminal, json }: Invocation, paths: CheckoutPaths, named: string | undefined): Promise<void> {
  if (named !== undefined && !/^\d+$/.test(named))
    throw usageError(`slots stop: ${JSON.stringify(named)} is not a slot number`);
  const services = [...servicesOfState(paths, basename(paths.checkoutDir)), ...underOtherIds(paths)].filter(
    ({ kind, context }) =>
      kind === "service" && context.ephemeralRoot === null && (named === undefined || context.slot === Number(named)),
  );
  await stopInOrder(services);
  const stopped = services.map(({ label: name, context: { env, slot } }) => ({ name, env, slot }));
  for (const { name, env, slot } of stopped) terminal.note("OK", `service ${name} in slot ${slot} (${env}) is stopped`);
  if (stopped.length === 0) terminal.note("SKIP", "no service is running");
  if (json) terminal.json({ ok: true, stopped });
}

function list(invocation: Invocation, paths: CheckoutPaths, model: Model): void {
  const leases = readLeases(paths);
  const entries = [...liveEntries(paths), ...underOtherIds(paths)].filter(({ usesNoSlot }) => !usesNoSlot);
  // Include slots above slots.max, which may have been lowered since they were taken.
  const taken = [...leases, ...entries.map(({ context }) => context)].map(({ slot }) => slot);
  const numbers = new Set([...slotNumbers(model), ...taken]);
  const slots = [...numbers].map((slot) => {
    const lease = leases.find((candidate) => candidate.slot === slot);
    const { checkout = null, since = null } = lease ?? {};
    const users = entries
      .filter(({ context }) => context.slot === slot)
      .map(({ kind, label, id, context }) => ({
        env: context.env,
        kind,
        name: label,
        runId: kind === "run" ? id : null,
        checkout: context.checkout,
      }));
    return { slot, checkout, since, ours: lease !== undefined && isLeaseOf(paths, lease), users };
  });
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

async function release(
  { terminal, json }: Invocation,
  paths: CheckoutPaths,
  model: Model,
  named: string | undefined,
): Promise<void> {
  const leases = readLeases(paths);
  const lease = leases.find((one) => (named === undefined ? isLeaseOf(paths, one) : String(one.slot) === named));
  if (lease === undefined && named !== undefined && !slotNumbers(model).map(String).includes(named))
    throw usageError(`slots release: ${JSON.stringify(named)} is not a slot number from 0 to ${model.slots.max}`);
  if (lease === undefined)
    terminal.note("SKIP", named === undefined ? "this checkout has no lease" : `slot ${named} is not leased`);
  else {
    const run = liveEntries(paths).find(
      ({ kind, usesNoSlot, context }) =>
        kind === "run" &&
        !usesNoSlot &&
        context.slot === lease.slot &&
        basename(context.checkoutDir) === stateNameOf(lease) &&
        context.ephemeralRoot === null,
    );
    if (run)
      throw codedError(
        "slot-busy",
        `slot ${lease.slot} is busy: ${describeEntry(run)} is using it. Wait for it, or stop it: \`nixfied stop-run ${run.id}\``,
      );
    await stopInOrder(servicesOfState(paths, stateNameOf(lease)).filter(({ context }) => context.slot === lease.slot));
    withLockSync(projectLockOf(paths), () => endLease(paths, lease));
    terminal.note(
      "OK",
      `slot ${lease.slot} is released from ${lease.checkout}; its services are stopped, and its data follows it to its next slot`,
    );
  }
  if (json)
    terminal.json({ ok: true, released: lease === undefined ? null : { slot: lease.slot, checkout: lease.checkout } });
}

const ACTIONS = ["list", "release", "stop", "prune"];

export const slots: Handler = async (invocation) => {
  const [verb = "list", ...words] = invocation.operands;
  if (!ACTIONS.includes(verb)) throw usageError(`slots: ${unknownName("action", verb, ACTIONS)}`);
  if (verb === "prune") return prune(invocation, words);
  const faults = invocation.args.flagFaults(`slots ${verb}`, ["json"], false);
  const extra = words[verb === "list" ? 0 : 1];
  if (extra !== undefined) faults.push(`slots ${verb}: unexpected argument ${JSON.stringify(extra)}`);
  if (faults.length > 0) throw usageError(...faults);
  const { model } = (await invocation.project()).assets;
  const paths = await invocation.checkout();
  if (verb === "list") list(invocation, paths, model);
  else if (verb === "stop") await stop(invocation, paths, words[0]);
  else await release(invocation, paths, model, words[0]);
  return 0;
};
