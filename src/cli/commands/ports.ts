import { portsOfSlot } from "../../api/slots/describe.js";
import { alignColumns } from "../../report/text.js";
import type { Handler } from "../invocation.js";

export const ports: Handler = async (invocation) => {
  const listing = await portsOfSlot(invocation.loader);
  const { validation } = await invocation.loader.assets();
  const rows = Object.entries(listing.ports).map(([key, port]) => [
    key,
    String(port),
    validation.ports[key]?.variable ?? "",
  ]);
  invocation.report(listing, () => [
    `INFO: slot ${listing.slot} (${listing.env})${rows.length === 0 ? " has no ports" : ""}`,
    ...alignColumns(rows),
  ]);
  return 0;
};
