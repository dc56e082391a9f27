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
  /** The commands that it runs, as a shell script. */
  body: string;
  /** True if `body` behaves the same when a shell runs it directly. */
  worksWithoutRunner: boolean;
  summary?: string;
}
