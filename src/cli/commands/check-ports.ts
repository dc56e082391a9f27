import { checkSlotPorts } from "../../api/slots/validate.js";
import { alignColumns } from "../../report/text.js";
import type { Handler } from "../invocation.js";

export const checkPorts: Handler = async (invocation) => {
  const { env, slot, ports, fix } = await checkSlotPorts(invocation.loader);
  const taken = ports.filter(({ status }) => status === "taken");
  const rows = ports.map(({ key, port, status, addresses, holder }) => [
    key,
    String(port),
    status,
    addresses.join(" "),
    holder ?? "",
  ]);
  invocation.report({ ok: taken.length === 0, env, slot, ports }, () => [
    `INFO: slot ${slot} (${env})${rows.length === 0 ? " has no ports" : ""}`,
    ...alignColumns(rows),
  ]);
  for (const { key, port, holder } of taken)
    invocation.terminal.note("ERROR", `the "${key}" port, ${port}, is taken by ${holder}. ${fix}`);
  return taken.length === 0 ? 0 : 3;
};
