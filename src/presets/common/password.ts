import type { z } from "zod";
import type { Instance, Zod } from "../preset.js";

export const passwordSetting = (zod: Zod): z.ZodDefault<z.ZodNullable<z.ZodString>> =>
  zod
    .string()
    .regex(/^[^\0\r\n]*$/, "must be one line")
    .nullable()
    .default(null)
    .describe('`""`: no authentication. `${NAME}` expands from `.env`. Default: random for each slot.');

/**
 * Sets each named variable to the password. An empty password is exported too, to override `.env`, unless the service
 * is external and its password is merely unknown.
 */
export function passwordVariables(
  instance: Instance<unknown>,
  password: string,
  ...names: string[]
): Record<string, string> {
  return password === "" && instance.isExternal ? {} : Object.fromEntries(names.map((name) => [name, password]));
}

/**
 * Whether this service may set variables such as POSTGRES_PORT. It may not if that port key belongs to something else.
 */
export const ownsPortKey = ({ slotPorts, ports }: Instance<unknown>, key: string): boolean =>
  !Object.hasOwn(slotPorts, key) || Object.values(ports).includes(slotPorts[key] as number);

/** A password setting that defaults to no authentication, for servers that clients normally use without a login. */
export const optionalPasswordSetting = (zod: Zod): z.ZodDefault<z.ZodNullable<z.ZodString>> =>
  passwordSetting(zod)
    .unwrap()
    .default("")
    .describe('`""`: no authentication. `null`: random for each slot. `${NAME}` expands from `.env`.');

export const userSetting = (zod: Zod, usual: string): z.ZodDefault<z.ZodString> =>
  zod
    .string()
    .regex(/^[\w.@-]{1,63}$/, "must be 1 to 63 letters, digits, ., @, - or _")
    .default(usual)
    .describe("The user, who has every right.");
