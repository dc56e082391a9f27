// Asks Apple's `lsof`, which shows an ordinary user only that user's own processes.
import { toolOutput } from "../../tool-output.js";

export interface OpenFile {
  pid: number;
  uid: number;
  /** `r`, `w`, or `u` for both. */
  access: string;
  /** Such as `REG` or `IPv6`. */
  type: string;
  protocol: string;
  name: string;
}

const ESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", "\\": "\\" };

/** In the C locale, each byte of a name that is not plain ASCII is escaped. */
function unescaped(name: string): string {
  const bytes = name.replace(/\\(?:x([0-9a-f]{2})|([bfnrt\\]))/g, (_, hex?: string, letter = "") =>
    hex === undefined ? (ESCAPES[letter] as string) : String.fromCharCode(parseInt(hex, 16)),
  );
  return Buffer.from(bytes, "latin1").toString();
}

/** Each line is one field, named by its first letter. `f` begins a file, and its name comes last. */
export function parseLsof(output: string): OpenFile[] {
  const fields: Record<string, string> = {};
  return output.split("\n").flatMap((line) => {
    if (line.startsWith("f")) fields.a = fields.t = fields.P = "";
    fields[line.charAt(0)] = line.slice(1);
    if (!line.startsWith("n")) return [];
    const { p, u, a: access = "", t: type = "", P: protocol = "" } = fields;
    return { pid: Number(p), uid: Number(u), access, type, protocol, name: unescaped(line.slice(1)) };
  });
}

export const lsof = (selection: string[]): OpenFile[] =>
  parseLsof(toolOutput("lsof", ["-nP", ...selection, "-FpufatPn"]));
