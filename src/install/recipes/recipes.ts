import { dirname } from "node:path";
import { shellQuote } from "../../model/shell-quote.js";
import type { Repository } from "../files/repository.js";
import { flagValues, operandsOf } from "../shell/words.js";
import { justRecipes } from "./justfile.js";
import { makeTargets } from "./makefile.js";
import { packageScripts } from "./package-json.js";
import type { Recipe } from "./recipe.js";
import { taskfileTasks } from "./taskfile.js";

/** These flags make a runner read another file, or work in another folder. */
const OTHER_FILE_FLAG = /^(-[Cfdt]|--(prefix|cwd|dir|directory|file|makefile|justfile|taskfile)(=.*)?)$/;
/** These flags make a package manager run the script in packages of the workspace. */
const WORKSPACE_FLAG = /^(-[Frw]|--(filter|recursive|workspaces?)(=.*)?)$/;
const VALUED_FLAG = /^(-[Fw]|--(filter|workspace|loglevel|jobs))$/;

/** What a command runs of one recipe. */
export interface Call extends Pick<Recipe, "lines" | "linesWhenRead" | "worksWithoutRunner"> {
  folder: string;
}

/** Reads and caches each folder's recipes, from its package.json, Makefile, justfile and Taskfile. */
export class Recipes {
  readonly repository: Repository;
  private readonly known = new Map<string, Recipe[]>();

  constructor(repository: Repository) {
    this.repository = repository;
  }

  /** The recipes that a user can call. */
  in(folder: string): Recipe[] {
    return this.allIn(folder).filter(({ isHidden }) => !isHidden);
  }

  private allIn(folder: string): Recipe[] {
    const readers = [packageScripts, makeTargets, justRecipes, taskfileTasks];
    if (!this.known.has(folder))
      this.known.set(
        folder,
        readers.flatMap((read) => read(this.repository, folder)),
      );
    return this.known.get(folder) as Recipe[];
  }

  private named(folder: string, runner: string, name: string | undefined): Recipe | undefined {
    return this.allIn(folder).find((one) => one.runner === runner && one.name === name);
  }

  /** The recipes that a command runs. Undefined if it is no runner, or if it runs something that cannot be read. */
  calledBy([program = "", ...args]: string[], folder: string): Call[] | undefined {
    if (/^(npm|pnpm|yarn|bun)$/.test(program)) return this.scriptsCalled(program, args, folder);
    if (/^(npm-run-all|run-s|run-p|concurrently)$/.test(program)) return this.sideBySide(program, args, folder);
    if (!/^(make|just|task)$/.test(program)) return undefined;
    const own = args.slice(0, args.includes("--") ? args.indexOf("--") : undefined);
    const settings = own.filter((word) => /^\w+=/.test(word));
    const [makefile] = program === "make" ? flagValues(own, "-f", "--file", "--makefile") : [];
    if (makefile === undefined && own.some((word) => OTHER_FILE_FLAG.test(word))) return undefined;
    const names = operandsOf(own).filter(
      (word) => !settings.includes(word) && word !== makefile && !/^\d+$/.test(word),
    );
    // The command line may name another Makefile, and its variables replace the Makefile's own.
    const isSpecial = program === "make" && (settings.length > 0 || makefile !== undefined);
    const all = isSpecial ? makeTargets(this.repository, folder, settings, makefile) : this.allIn(folder);
    const ofRunner = all.filter(({ runner }) => runner === program);
    const wanted = names.length > 0 ? names : [program === "task" ? "default" : (ofRunner[0]?.name ?? "")];
    const recipes = wanted.map((name) => ofRunner.find((one) => one.name === name));
    const isSource = (name: string): boolean => program === "make" && this.repository.has(`${folder}/${name}`);
    if (recipes.some((recipe, at) => recipe === undefined && !isSource(wanted[at] as string))) return undefined;
    const isPlain = args.length === names.length;
    return recipes.flatMap((one) =>
      one ? { ...one, folder, worksWithoutRunner: isPlain && one.worksWithoutRunner } : [],
    );
  }

  private scriptsCalled(manager: string, args: string[], folder: string): Call[] | undefined {
    const isName = (word: string, at: number): boolean =>
      !word.startsWith("-") && !VALUED_FLAG.test(args[at - 1] ?? "");
    const [first = -1, second = -1] = args.flatMap((word, at) => (isName(word, at) ? at : []));
    const isRun = /^run(-script)?$/.test(args[first] ?? "");
    const isShortcut = manager === "npm" ? /^(t|test|start)$/.test(args[first] ?? "") : manager !== "bun";
    const at = isRun ? second : isShortcut ? first : -1;
    // npm takes the flags before `--` for itself. The others pass on all that follows the script's name.
    const dashes = args.includes("--") ? args.indexOf("--") : args.length;
    const own = args.slice(0, manager === "npm" ? dashes : at);
    if (at < 0 || own.some((word) => OTHER_FILE_FLAG.test(word))) return undefined;
    const passed = args.filter(
      (word, other) => other > at && other !== dashes && (other >= own.length || isName(word, other)),
    );
    const isWorkspace = own.some((word) => WORKSPACE_FLAG.test(word));
    const calls = (
      isWorkspace ? this.packagesNamed(flagValues(own, "-F", "-w", "--filter", "--workspace")) : [folder]
    ).flatMap((inside): Call[] => {
      const recipe = this.named(inside, "script", manager === "npm" && !isRun && args[at] === "t" ? "test" : args[at]);
      if (recipe === undefined) return [];
      const withArgs = (line: string, index: number): string =>
        index === recipe.mainLine ? [line, ...passed.map(shellQuote)].join(" ") : line;
      const worksWithoutRunner = recipe.worksWithoutRunner && !isWorkspace;
      return [{ lines: recipe.lines.map(withArgs), folder: inside, worksWithoutRunner }];
    });
    return calls.length > 0 || own.includes("--if-present") ? calls : undefined;
  }

  /** The folders of the workspace's packages with these names. For a pattern, or for no name, it is all of them. */
  packagesNamed(names: string[]): string[] {
    const folders = this.repository.files.filter((file) => file.endsWith("/package.json")).map(dirname);
    const named = names.map((name) =>
      folders.find((folder) => folder === name || this.repository.json(`${folder}/package.json`)?.name === name),
    );
    return named.length > 0 && named.every((folder) => folder !== undefined) ? named : [".", ...folders];
  }

  /** Reads a program that runs several scripts, which may be named by a pattern such as `lint:*`. */
  private sideBySide(program: string, args: string[], folder: string): Call[] {
    const scripts = this.allIn(folder).filter(({ runner }) => runner === "script");
    const isValue = (at: number): boolean => /^(-[nspcm]|--(names|success|prefix\S*|max\S*))$/.test(args[at - 1] ?? "");
    const operands = operandsOf(args.filter((_, at) => program !== "concurrently" || !isValue(at)));
    const lines = operands.flatMap((operand) => {
      const name = program === "concurrently" ? /^(?:npm|pnpm|yarn|bun):(.*)/.exec(operand)?.[1] : operand;
      if (name === undefined) return operand;
      const [start = "", ...rest] = name.split("*");
      if (rest.length === 0) return `npm run ${name}`;
      return scripts.filter((script) => script.name.startsWith(start)).map(({ call }) => call);
    });
    return [{ lines, folder, worksWithoutRunner: false }];
  }
}
