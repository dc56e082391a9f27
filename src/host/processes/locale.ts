import { existsSync } from "node:fs";
import { findProgram, machineFolders } from "../programs.js";
import { toolOutput } from "../tool-output.js";

/** Where glibc and macOS keep `C.UTF-8`. Looking there saves starting `locale` on most machines. */
const USUAL_FOLDERS = ["/usr/lib/locale/C.utf8", "/usr/lib/locale/C.UTF-8", "/usr/share/locale/C.UTF-8"];

/** Chooses from the output of `locale -a`: `C.UTF-8`, or else another locale with UTF-8, or else plain `C`. */
export function chooseLocale(listed: string[]): string {
  const unicode = listed.filter((name) => /\.utf-?8$/i.test(name));
  if (unicode.some((name) => name.startsWith("C."))) return "C.UTF-8";
  return unicode.find((name) => name.startsWith("en_US.")) ?? unicode[0] ?? "C";
}

function findLocale(): string {
  const lister = USUAL_FOLDERS.some(existsSync) ? undefined : findProgram(["locale"], machineFolders());
  const listed = lister === undefined ? "" : toolOutput(lister, ["-a"]);
  // musl has no `locale` program, and has `C.UTF-8` built in.
  return listed === "" ? "C.UTF-8" : chooseLocale(listed.split("\n"));
}

let found: string | undefined;

/** The locale for hermetic commands. Programs warn or refuse to start under one that the machine does not have. */
export const neutralLocale = (): string => (found ??= findLocale());
