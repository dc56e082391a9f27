// Checks the shape of JSON that comes from a file or a socket. zod would do too, but it is slow to load.

export type Check = (value: unknown) => boolean;

export const isText: Check = (value) => typeof value === "string";
export const isFlag: Check = (value) => typeof value === "boolean";
export const isInteger: Check = Number.isSafeInteger;
export const orNull =
  (check: Check): Check =>
  (value) =>
    value === null || check(value);
export const orAbsent =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);
export const listOf =
  (check: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(check);
export const oneOf =
  (...choices: string[]): Check =>
  (value) =>
    choices.includes(value as string);

export function withFields(fields: Record<string, Check>): Check {
  return (value) => {
    if (typeof value !== "object" || value === null) return false;
    for (const name in fields) if (!fields[name]?.(Reflect.get(value, name))) return false;
    return true;
  };
}
