import { someOf } from "../../model/names.js";

/** Collects what the install reports to the user: findings, guesses and warnings, without duplicates. */
export class Notes {
  /** What the project's files say, and which file says it. */
  readonly found = new Set<string>();
  readonly guessed = new Set<string>();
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

  /** What was not carried over, and anything else that the user must know. */
  get warnings(): string[] {
    return Array.from(this.warned.values(), ({ parts, subjects }) =>
      (subjects.size > 1 ? parts.with(1, someOf([...subjects])) : parts).join(": "),
    );
  }
}

/** Shortens a command to its beginning, for a message. */
export function excerpt(command: string): string {
  const line = command.trim().replace(/\s+/g, " ");
  return `\`${line.length > 50 ? `${line.slice(0, 47)}...` : line}\``;
}
