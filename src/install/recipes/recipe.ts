/** A named command of the project: a script of package.json, a target of a Makefile, and the like. */
export interface Recipe {
  name: string;
  file: string;
  /** The tool that runs the recipe, such as `make`, or `script` for package.json. */
  runner: string;
  /** The command that runs the recipe, such as `npm run test`. */
  call: string;
  /** The word between `call` and any extra arguments, such as npm's `--`. */
  separator?: string;
  /** The scripts that it runs, each in a shell of its own, until one fails. */
  lines: string[];
  /** The scripts that its runner runs whenever it reads the file, as make does for `A := $(shell …)`. */
  linesWhenRead?: string[];
  /** The index of the line that gets any extra arguments. */
  mainLine?: number;
  /** True if only other recipes call it, as for a target that is a file. */
  isHidden?: boolean;
  /** True if its lines behave the same when a shell runs them directly. */
  worksWithoutRunner: boolean;
  summary?: string;
}

/** The runner of a command that the user has given with a flag. */
export const GIVEN = "given";

export const bodyOf = ({ lines }: Recipe): string => lines.join("\n");

/** Turns the `{{ … }}` of just and Task into a shell variable whose value is not known. */
export const withoutTemplates = (line: string): string => line.replace(/\{\{.*?\}\}/g, "${TEMPLATE}");

/** Writes a line whose failure its runner ignores. */
export const mayFail = (line: string): string => `(${line}\n) || true`;
