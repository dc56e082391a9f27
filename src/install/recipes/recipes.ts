import { basename, join } from "node:path";
import type { Repository } from "../files/repository.js";
import { inlineScript } from "../shell/statements.js";
import { justRecipes } from "./justfile.js";
import { makeTargets } from "./makefile.js";
import { packageScripts } from "./package-json.js";
import type { Recipe } from "./recipe.js";
import { taskfileTasks } from "./taskfile.js";

const RUNNERS: Record<string, string> = { npm: "script", pnpm: "script", yarn: "script", bun: "script" };
/** These flags make the runner work in another folder. */
const OTHER_FOLDER_FLAG = /^(-[CFrwdf]|--(filter|recursive|workspaces?|prefix|cwd|dir|directory|file)(=.*)?)$/;
/** Matches a shell file that cannot be inlined: it uses its own name, its arguments, functions, `trap` or `exit`. */
const NEEDS_ITS_FILE = /\$\{?[\d@*#]|BASH_SOURCE|\btrap\b|\(\) *\{|\bexit\b/;

/** Reads and caches each folder's recipes, from its package.json, Makefile, justfile and Taskfile. */
export class Recipes {
  readonly repository: Repository;
  private readonly known = new Map<string, Recipe[]>();

  constructor(repository: Repository) {
    this.repository = repository;
  }

  in(folder: string): Recipe[] {
    const readers = [packageScripts, makeTargets, justRecipes, taskfileTasks];
    if (!this.known.has(folder))
      this.known.set(
        folder,
        readers.flatMap((read) => read(this.repository, folder)),
      );
    return this.known.get(folder) as Recipe[];
  }

  private shellFile(words: string[], folder: string): Recipe[] {
    const [program = "", ...args] = words;
    const isShell = /^(ba|z)?sh$/.test(basename(program));
    const name = isShell ? args.find((word) => !word.startsWith("-")) : program.includes("/") ? program : undefined;
    const file = join(folder, name ?? "");
    const body = name && !name.startsWith("/") ? this.repository.peek(file) : "";
    if (body === "" || !(isShell || file.endsWith(".sh") || /^#!.*\b(ba|z)?sh\b/.test(body))) return [];
    return [
      {
        name: basename(file),
        file,
        runner: "shell",
        call: program,
        body,
        worksWithoutRunner: !NEEDS_ITS_FILE.test(body),
      },
    ];
  }

  /** The recipes, shell files or inline scripts that a command runs. */
  calledBy(words: string[], folder: string): Recipe[] {
    const [program = "", ...args] = words;
    const inline = inlineScript(words);
    if (inline !== undefined)
      return [{ name: "", file: "", runner: "shell", call: "", body: inline, worksWithoutRunner: true }];
    const own = args.slice(0, args.includes("--") ? args.indexOf("--") : undefined);
    if (!/^(npm|pnpm|yarn|bun|make|just|task)$/.test(program)) return this.shellFile(words, folder);
    if (own.some((word) => OTHER_FOLDER_FLAG.test(word))) return [];
    const runner = RUNNERS[program] ?? program;
    const names = own.filter((word) => !word.startsWith("-"));
    const [first = "", second] = names;
    const isRun = /^run(-script)?$/.test(first);
    const isShortcut = program === "npm" ? /^(test|start)$/.test(first) : program !== "bun";
    const wanted = runner !== "script" ? names : isRun ? [second] : isShortcut ? [first] : [];
    return wanted.flatMap((name) => this.in(folder).filter((one) => one.runner === runner && one.name === name));
  }
}
