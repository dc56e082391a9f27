import { variablesOfSlot } from "../../api/slots/describe.js";
import type { Handler } from "../invocation.js";

/** Quotes a value for POSIX shells and fish. Backslashes go outside the quotes, because fish interprets them inside. */
const quote = (value: string): string => `'${value.replace(/['\\]/g, "'\\$&'")}'`;

export const env: Handler = async (invocation) => {
  const { variables, shadowed, dotenvWarnings } = await variablesOfSlot(invocation.loader);
  for (const name of shadowed) invocation.terminal.note("WARN", `.env sets ${name}, but the slot's own value is used`);
  for (const warning of dotenvWarnings) invocation.terminal.note("WARN", warning);
  invocation.report(variables, () =>
    Object.entries(variables).map(([name, value]) => `export ${name}=${quote(value)}`),
  );
  return 0;
};
