/** A named command of the project: a script of package.json, a target of a Makefile, and the like. */
export interface Recipe {
  name: string;
  file: string;
  /** The tool that runs it, which tells it from a recipe of the same name in another file. */
  runner: string;
  /** The command that runs it. */
  call: string;
  /** What goes between the call and its arguments. */
  separator?: string;
  /** The commands that it runs, as a shell script. */
  body: string;
  /** True if `body` does the same without its runner. */
  isPlain: boolean;
  summary?: string;
}
