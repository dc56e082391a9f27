import { someOf } from "../../model/names.js";

/** A part of the project's own CI that `ci` does not run. A `script` is one of package.json, a Makefile or the like. */
export interface LeftOut {
  kind: "job" | "step" | "matrix" | "script";
  file: string;
  /** The job that it is, or belongs to. Null for a script. */
  job: string | null;
  name: string;
  reason: string;
  /** What it seems to do, by its commands and its name. */
  does: "test" | "check" | "other";
}

/** A step whose work a slot does in its own way, such as a checkout, an install or the start of a server. */
export type Replaced = Pick<LeftOut, "file" | "job" | "name">;

/** A choice between things that are about equally likely. The first is the one that was taken. */
export interface Question {
  /** The flag that takes a choice's `value`. */
  flag: "job" | "compose" | "dev-command" | "test-command";
  question: string;
  choices: { name: string; value: string }[];
}

/** What a guess is about: the workflow `ci`, the `dotenv` options, a service or a task. */
export type Subject = "ci" | "dotenv" | { name: string } | { id: string };

export interface Guess {
  text: string;
  path: string[];
}

const titleOf = ({ kind, name }: LeftOut): string => `the ${kind === "matrix" ? "matrix part" : kind} ${name}`;

const titlesOf = (parts: LeftOut[]): string => someOf([...new Set(parts.map(titleOf))], 3);

export function sentenceOf(part: LeftOut): string {
  const place = part.job === null || part.kind === "job" ? part.file : `${part.file}, job ${part.job}`;
  const reason = part.reason.startsWith(`${part.name} `) ? `it${part.reason.slice(part.name.length)}` : part.reason;
  return `${titleOf(part)} (${place}) is left out of ci: ${reason}`;
}

/** Collects what the install reports to the user: findings, guesses and warnings, without duplicates. */
export class Notes {
  /** What the project's files say, and which file says it. */
  readonly found = new Set<string>();
  readonly guessed = new Map<string, Subject | undefined>();
  readonly questions: Question[] = [];
  readonly replaced: Replaced[] = [];
  private readonly major = new Map<string, LeftOut>();
  private readonly minor = new Map<string, LeftOut>();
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

  guess(text: string, subject?: Subject): void {
    if (!this.guessed.has(text)) this.guessed.set(text, subject);
  }

  ask(question: Question): void {
    this.questions.push(question);
  }

  /** Lists a part of the project's CI. The text of the report only counts one that `isMinor`. */
  leaveOut(part: LeftOut, isMinor = false): void {
    const key = JSON.stringify([part.kind, part.file, part.job, part.name, part.reason]);
    (isMinor ? this.minor : this.major).set(key, part);
  }

  get leftOut(): LeftOut[] {
    return [...this.major.values(), ...[...this.minor].flatMap(([key, part]) => (this.major.has(key) ? [] : part))];
  }

  /** One line for the parts that neither test nor check. */
  get minorLines(): string[] {
    const minor = this.leftOut.slice(this.major.size);
    return minor.length === 0
      ? []
      : [
          `nothing that is known to test or check in ${titlesOf(minor)}, which ci does not run; --json gives each reason`,
        ];
  }

  /** The list of what `ci` leaves out: a heading, and a line for each part that may matter. */
  private get leftOutLines(): string[] {
    const rank = ({ does }: LeftOut): number => ["test", "check", "other"].indexOf(does);
    const major = [...this.major.values()].sort((left, right) => rank(left) - rank(right));
    return major.length === 0
      ? []
      : [`ci leaves out ${titlesOf(major)}:`, ...major.map((part) => `- ${sentenceOf(part)}`)];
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
  // The private characters stand for values that are not known.
  const line = command
    .trim()
    .replace(/\s+/g, " ")
    .replace(/[\uE000-\uE00F]+/g, "...");
  return `\`${line.length > 50 ? `${line.slice(0, 47)}...` : line}\``;
}
