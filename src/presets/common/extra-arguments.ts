import type { z } from "zod";
import type { Zod } from "../preset.js";

/** The schema of the setting `args`: more arguments for a server, except the flags that keep slots apart. */
export function extraArguments(zod: Zod, reserved: string[]): z.ZodDefault<z.ZodArray<z.ZodString>> {
  const isFree = (word: string): boolean => !reserved.includes(word.split("=")[0] as string);
  return zod
    .array(zod.string().refine(isFree, "is set by the slot and cannot be changed"))
    .default([])
    .describe("More arguments for the server.");
}

/** Gives `--name value` for each flag that has a value. */
export function flagWords(flags: Record<string, string | number | null | undefined>): string[] {
  return Object.entries(flags).flatMap(([flag, value]) => ((value ?? null) === null ? [] : [flag, String(value)]));
}
