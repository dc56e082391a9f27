import type { z } from "zod";
import type { Instance, Zod } from "./preset.js";

export const passwordSetting = (zod: Zod): z.ZodDefault<z.ZodNullable<z.ZodString>> =>
  zod
    .string()
    .regex(/^[^\0\r\n]*$/, "must be one line")
    .nullable()
    .default(null)
    .describe('`""`: no authentication. `${NAME}` expands from `.env`. Default: random for each slot.');

/** The variables that hold a password. An empty one is exported too, to replace what `.env` says; an unknown one is not. */
export function passwordVariables(
  instance: Instance<unknown>,
  password: string,
  ...names: string[]
): Record<string, string> {
  return password === "" && instance.isExternal ? {} : Object.fromEntries(names.map((name) => [name, password]));
}

/** Whether variables such as POSTGRES_PORT are this service's to set. They are not if that port key is another's. */
export const ownsPortKey = ({ slotPorts, ports }: Instance<unknown>, key: string): boolean =>
  !Object.hasOwn(slotPorts, key) || Object.values(ports).includes(slotPorts[key] as number);
