import { slotNumbers } from "../../kernel/slots.js";
import { preconditionError, usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import type { Model } from "../../model/types.js";
import { alignColumns } from "../../report/text.js";
import { reclaimLeases, releaseLease } from "../../runtime/checkout/release-leases.js";
import { readLeases } from "../../runtime/slots/leases.js";
import { describeEntry, liveEntries } from "../../runtime/state/live.js";
import type { CheckoutPaths } from "../../runtime/state/paths.js";
import { checkoutPathsOf } from "../../runtime/workspace/workspace.js";
import type { Handler, Invocation } from "../invocation.js";

async function list(invocation: Invocation, paths: CheckoutPaths, model: Model): Promise<void> {
  await reclaimLeases(paths);
  const leases = readLeases(paths);
  const entries = liveEntries(paths).filter(({ usesNoSlot }) => !usesNoSlot);
  // Include leased slots above slots.max, which may have been lowered since the lease was taken.
  const numbers = new Set([...slotNumbers(model), ...leases.map(({ slot }) => slot)]);
  const slots = [...numbers].map((slot) => {
    const { checkout = null, since = null } = leases.find((lease) => lease.slot === slot) ?? {};
    const users = entries
      .filter(({ context }) => context.slot === slot)
      .map(({ kind, label, id, context }) => ({
        env: context.env,
        kind,
        name: label,
        runId: kind === "run" ? id : null,
        checkout: context.checkout,
      }));
    return { slot, checkout, since, ours: checkout === paths.checkout, users };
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
  const lease = leases.find(({ slot, checkout }) =>
    named === undefined ? checkout === paths.checkout : String(slot) === named,
  );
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
        context.checkout === lease.checkout &&
        context.ephemeralRoot === null,
    );
    if (run)
      throw preconditionError(
        `slot ${lease.slot} is busy: ${describeEntry(run)} is using it. Wait for it, or stop it with stop-run.`,
      );
    await releaseLease(paths, lease);
    terminal.note(
      "OK",
      `slot ${lease.slot} is released from ${lease.checkout}; its services are stopped, and its data stays`,
    );
  }
  if (json)
    terminal.json({ ok: true, released: lease === undefined ? null : { slot: lease.slot, checkout: lease.checkout } });
}

export const slots: Handler = async (invocation) => {
  const [verb = "list", named] = invocation.operands;
  if (verb !== "list" && verb !== "release")
    throw usageError(`slots: ${unknownName("action", verb, ["list", "release"])}`);
  if (verb === "list" && named !== undefined)
    throw usageError(`slots list: unexpected argument ${JSON.stringify(named)}`);
  const project = await invocation.project();
  const paths = checkoutPathsOf(project, invocation.caller);
  await (verb === "list"
    ? list(invocation, paths, project.assets.model)
    : release(invocation, paths, project.assets.model, named));
  return 0;
};
