import { endFocus, focusOn } from "../../api/slots/focus.js";
import { usageError } from "../../model/errors.js";
import type { Handler } from "../invocation.js";

export const focus: Handler = async ({ args, json, loader, operands: [named], terminal }) => {
  if (args.has("clear")) {
    if (named !== undefined) throw usageError("focus: give either a checkout or --clear");
    const cleared = await endFocus(loader);
    if (cleared === null) terminal.note("SKIP", "no checkout has the focus");
    else terminal.note("OK", `${cleared} no longer has the focus`);
    if (json) terminal.json({ ok: true, focused: null });
    return 0;
  }
  const focused = await focusOn(loader, named);
  terminal.note("OK", `${focused.name} (${focused.path}) has the focus, for callers that name no other checkout`);
  if (!focused.isUp)
    terminal.note("WARN", `${focused.name} is not up, so the usual ports lead nowhere. Run \`nixfied up\` there.`);
  if (json) terminal.json({ ok: true, focused });
  return 0;
};
