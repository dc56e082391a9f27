import { slotPorts } from "../../kernel/slots/slots.js";
import { alignColumns } from "../../report/text.js";
import type { Handler } from "../invocation.js";

export const ports: Handler = async (invocation) => {
  const { assets, context } = await invocation.workspace();
  const numbers = slotPorts(assets.model, context);
  const rows = Object.entries(numbers).map(([key, port]) => [
    key,
    String(port),
    assets.validation.ports[key]?.variable ?? "",
  ]);
  invocation.report({ env: context.env, slot: context.slot, ports: numbers }, () => [
    `INFO: slot ${context.slot} (${context.env})${rows.length === 0 ? " has no ports" : ""}`,
    ...alignColumns(rows),
  ]);
  return 0;
};
