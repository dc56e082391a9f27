import { isDeepStrictEqual } from "node:util";
import { someOf } from "../../model/names.js";

/** A part of the project's own CI that `ci` does not run. A `script` is one of package.json, a Makefile or the like. */
export interface LeftOut {
  kind: "job" | "step" | "matrix" | "script";
  file: string;
  /** The job that it is, or belongs to. Null for a script. */
  job: string | null;
  name: string;
  reason: string;
}

/** Collects what the install reports to the user: findings, guesses and warnings, without duplicates. */
export class Notes {
  /** What the project's files say, and which file says it. */
  readonly found = new Set<string>();
  readonly guessed = new Set<string>();
  readonly leftOut: LeftOut[] = [];
  private readonly warned = new Map<string, { parts: string[]; subjects: Set<string> }>();

  /**
   * Adds a warning, whose parts are joined with colons. Warnings of the form (file, subject, message) that differ only
   * in the subject are merged into one line.
   */
  warn(...parts: string[]): void {
    const key = JSON.stringify(parts.length === 3 ? parts.with(1, "") : parts);
    const warning = this.warned.get(key) ?? { parts, subjects: new Set() };
    if (parts.length === 3) warning.subjects.add(parts[1] as string);
    this.warned.set(key, warning);
  }

  leaveOut(part: LeftOut): void {
    if (!this.leftOut.some((other) => isDeepStrictEqual(other, part))) this.leftOut.push(part);
  }

  /** The list of what `ci` leaves out: a heading, and a line for each part. */
  private get leftOutLines(): string[] {
    const titleOf = ({ kind, name }: LeftOut): string => `the ${kind === "matrix" ? "matrix part" : kind} ${name}`;
    const lines = this.leftOut.map((part) => {
      const place = part.job === null || part.kind === "job" ? part.file : `${part.file}, job ${part.job}`;
      const reason = part.reason.startsWith(`${part.name} `) ? `it${part.reason.slice(part.name.length)}` : part.reason;
      return `- ${titleOf(part)} (${place}) is left out of ci: ${reason}`;
    });
    return lines.length === 0 ? [] : [`ci leaves out ${someOf([...new Set(this.leftOut.map(titleOf))], 3)}:`, ...lines];
  }

  /** What was not carried over, and anything else that the user must know. */
  get warnings(): string[] {
    const lines = Array.from(this.warned.values(), ({ parts, subjects }) =>
      (subjects.size > 1 ? parts.with(1, someOf([...subjects])) : parts).join(": "),
    );
    return [...lines, ...this.leftOutLines];
  }
}

/** Shortens a command to its beginning, for a message. */
export function excerpt(command: string): string {
  const line = command.trim().replace(/\s+/g, " ");
  return `\`${line.length > 50 ? `${line.slice(0, 47)}...` : line}\``;
}
