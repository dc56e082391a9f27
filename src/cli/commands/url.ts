import { urlOfService } from "../../api/services/url.js";
import type { Handler } from "../invocation.js";

export const url: Handler = async (invocation) => {
  const { loader, operands } = invocation;
  const found = await urlOfService(loader, operands[0]);
  // This goes to stderr, so that `open "$(nixfied url)"` gets only the address.
  if (!found.isUp) loader.caller.notifier.note("INFO", `service ${found.service} is not up. \`nixfied up\` starts it.`);
  invocation.report(found, () => [found.url]);
  return 0;
};
