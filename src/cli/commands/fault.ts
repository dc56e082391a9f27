import { disturb, heal } from "../../api/services/faults.js";
import { delayOf, FAULT_KINDS, type Fault } from "../../kernel/services/faults.js";
import { usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import type { Handler } from "../invocation.js";

export const fault: Handler = async ({ loader, terminal, json, operands: [word = "", service, ms] }) => {
  // A task may call this, and its stdout is its own.
  terminal.keepsStdoutClear = true;
  const kind = FAULT_KINDS.find((known) => known === word);
  if (kind === undefined) throw usageError(`fault: ${unknownName("fault", word, FAULT_KINDS)}`);
  if (kind !== "delay" && ms !== undefined)
    throw usageError(`fault ${kind}: unexpected argument ${JSON.stringify(ms)}`);
  if (kind === "heal") {
    const healed = await heal(loader, service);
    for (const name of healed) terminal.note("OK", `service ${name} has recovered`);
    if (healed.length === 0) terminal.note("SKIP", `${service ?? "no service"} has ${service ? "no" : "a"} fault`);
    if (json) terminal.json({ ok: true, healed });
    return 0;
  }
  if (service === undefined) throw usageError(`fault ${kind} needs a service, as in: nixfied fault ${kind} postgres`);
  const wanted: Fault = kind === "delay" ? delayOf(/^\d+$/.test(ms ?? "") ? Number(ms) : (ms ?? "")) : { kind };
  await disturb(loader, service, wanted);
  if (json) terminal.json({ ok: true, service, fault: wanted });
  return 0;
};
