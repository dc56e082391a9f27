/** What an install tells its user. Each line is said once. */
export class Notes {
  /** What the project's files say, and which file says it. */
  readonly found = new Set<string>();
  readonly guessed = new Set<string>();
  /** What was not carried over, and anything else that the user must know. */
  readonly warnings = new Set<string>();

  warn(...parts: string[]): void {
    this.warnings.add(parts.join(": "));
  }
}

/** Shortens a command to its beginning, for a message. */
export function excerpt(command: string): string {
  const line = command.trim().replace(/\s+/g, " ");
  return `\`${line.length > 50 ? `${line.slice(0, 47)}...` : line}\``;
}
