import { allowPorts, disallowPorts } from "../../api/slots/allowed-ports.js";
import { usageError } from "../../model/errors.js";
import type { Invocation } from "../invocation.js";

export async function allow({ args, loader, terminal, json }: Invocation, words: string[]): Promise<number> {
  const faults = [
    ...args.flagFaults("slots allow", ["clear", "json"], false),
    ...words.flatMap((word) =>
      /^\d{1,5}$/.test(word) ? [] : `slots allow: ${JSON.stringify(word)} is not a port, such as 5432`,
    ),
  ];
  if (faults.length > 0) throw usageError(...faults);
  const allowed = await (args.has("clear") ? disallowPorts : allowPorts)(loader, words.map(Number));
  const level = words.length > 0 || args.has("clear") ? "OK" : "INFO";
  for (const port of allowed)
    terminal.note(
      level,
      `routed runs go on while a stranger holds port ${port}, and code with that fixed address then reaches it. To end that: \`nixfied slots allow --clear\``,
    );
  if (allowed.length === 0) terminal.note(level, "no stranger is allowed on a usual port");
  if (json) terminal.json({ ok: true, allowed });
  return 0;
}
