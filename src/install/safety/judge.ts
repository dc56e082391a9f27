import { basename } from "node:path";
import { shellQuote } from "../../model/shell-quote.js";
import { hatchLines } from "../recipes/hatch.js";
import type { Call, Recipes } from "../recipes/recipes.js";
import { shellFileOf } from "../recipes/shell-files.js";
import { scriptsMaybeCalledBy } from "../recipes/task-runners.js";
import { isShellScript, type Shell } from "../shell/options.js";
import { flagValues, isShell, operandsOf, shellCall } from "../shell/words.js";
import { splitWrapper } from "../shell/wrappers.js";
import { assignedBy, BUILTINS, removedByEnv } from "./builtins.js";
import { Effects } from "./effects.js";
import { commandsOfFind, commandsOfXargs, folderFlagOf, scriptsGuessedAmong } from "./launchers.js";
import { folderAt, HOME, OWN_PROCESS, pathFrom, placeOf, UNKNOWN } from "./paths.js";
import { printedBy, startsOfFind, temporaryPath } from "./printed.js";
import { OUTSIDE, type Program } from "./program-table.js";
import { factsOf, launched } from "./programs.js";
import { folderOf, inherited, valueIn, withArguments, withArgumentsOf, withVariables, type State } from "./state.js";
import { TreeWalk, type Invocation, type Judge } from "./tree-walk.js";
import { Risk, type Finding, type Verdict } from "./verdict.js";

const MAX_COMMANDS = 20_000;
const MAX_DEPTH = 16;
/** A command that is not understood is taken to publish if its name says so, unless that name is about a database. */
const PUBLISHES =
  /^(?!.*\b(migrate|migrations?|db|prisma|sqitch|tests?|build|check)\b).*\b(publish|deploy|release|upload|push|notify)\b/;

const ABSOLUTE_PATH = /^(-[\w-]+=)?\/(?!dev\/|(usr\/)?bin\/)\w/;

/** Whether a variable makes the shell run a file first, or find other programs under the usual names. */
function runsOtherCode(state: State): boolean {
  const path = valueIn(state, "PATH") ?? UNKNOWN;
  return !path.startsWith(UNKNOWN) || Boolean(valueIn(state, "BASH_ENV"));
}

/** Gives a verdict on each simple command, and follows those that run other commands or scripts. */
class CommandJudge implements Judge, Verdict {
  readonly findings: Finding[] = [];
  readonly commands: string[][] = [];
  private readonly recipes: Recipes;
  private readonly followed = new Set<string>();
  private depth = 0;
  private recipeDepth = 0;

  constructor(recipes: Recipes) {
    this.recipes = recipes;
  }

  effectsOf(text: string, state: State): Effects {
    return new Effects(this.recipes.repository, folderOf(state), text, this.findings);
  }

  /** The path relative to the project, or undefined if it does not lead into the project. */
  private inProject(path: string, state: State): string | undefined {
    const place = placeOf(this.recipes.repository, folderOf(state), path);
    return place.is === "project" ? place.path : undefined;
  }

  contentOf(path: string, state: State): string {
    const file = this.inProject(path, state);
    // Only a shell script is read, as in `sh < script.sh`. It may have changed by the time that the step runs.
    return file?.endsWith(".sh") ? `${this.recipes.repository.peek(file)}\n${UNKNOWN}` : UNKNOWN;
  }

  run(invocation: Invocation, state: State, walk: TreeWalk): State[] {
    if (this.commands.length >= MAX_COMMANDS || this.depth >= MAX_DEPTH) throw new RangeError("too long to follow");
    this.depth++;
    const ends = walk.callFunction(invocation, state) ?? this.unwrap(invocation, state, walk);
    this.depth--;
    return ends;
  }

  private unwrap(invocation: Invocation, state: State, walk: TreeWalk): State[] {
    const split = splitWrapper(invocation.words);
    if (split === undefined) {
      this.commands.push(invocation.words);
      return this.inShell(invocation, state, walk) ?? [this.inProcess(invocation, state, walk)];
    }
    if (/^(sudo|doas)$/.test(basename(split.own[0] as string)))
      this.effectsOf(invocation.text, state).note(Risk.outside, OUTSIDE.machine);
    if (split.own[0] === "hatch" && this.followHatch(split.inner, state)) return [{ ...state, printed: UNKNOWN }];
    const variables = { ...invocation.variables, ...removedByEnv(split.own, state), ...assignedBy(split.own) };
    return this.unwrap({ ...invocation, words: split.inner, variables }, state, walk);
  }

  /** Follows a script of hatch. Returns false if the words name none. */
  private followHatch([name = "", ...args]: string[], state: State): boolean {
    const folder = this.inProject(".", state);
    const lines = folder && hatchLines(this.recipes.repository, folder, name, args.map(shellQuote).join(" "));
    if (lines) this.followRecipe({ lines, folder, worksWithoutRunner: false }, state);
    return Boolean(lines);
  }

  /** Handles a command that runs in the shell itself. Returns undefined for any other. */
  private inShell(invocation: Invocation, state: State, walk: TreeWalk): State[] | undefined {
    const { words, input } = invocation;
    const [program = "", ...args] = words;
    if (program === "eval") return walk.script(args.join(" "), state, input);
    if (program === "source" || program === ".") return this.source(invocation, state, walk);
    if (program === "printf" && args[0] === "-v") return [withVariables(state, { [args[1] ?? ""]: UNKNOWN })];
    if (program === "trap") {
      const [action = "", ...signals] = args[0] === "--" ? args.slice(1) : args;
      if (signals.length > 0 && !action.startsWith("-")) walk.addTrap(action);
      return [state];
    }
    // Any shell that this one starts may call an exported function, with any arguments.
    if (program === "export" && args.includes("-f"))
      for (const name of args) walk.callFunction({ ...invocation, words: [name, UNKNOWN] }, state);
    return BUILTINS.get(program)?.(state, args, { repository: this.recipes.repository, input });
  }

  private source({ words: [, path = "", ...given], input, text }: Invocation, state: State, walk: TreeWalk): State[] {
    const file = this.inProject(path, state);
    if (file?.endsWith("/bin/activate")) return [state];
    const script = file === undefined ? "" : this.recipes.repository.peek(file);
    if (script === "") this.effectsOf(text, state).notUnderstood(given);
    const start = withVariables(given.length > 0 ? withArguments(state, given) : state, { BASH_SOURCE: path });
    const own = { BASH_SOURCE: valueIn(state, "BASH_SOURCE") ?? UNKNOWN };
    return walk.script(script, start, input).map((end) => withVariables(withArgumentsOf(end, state), own));
  }

  /** Handles a program that the shell starts, and returns the shell's state with what that program prints. */
  private inProcess(invocation: Invocation, outer: State, walk: TreeWalk): State {
    const { words, path } = folderFlagOf(invocation.words);
    const state = withVariables(outer, { ...invocation.variables, PWD: pathFrom(folderOf(outer), path) }, true);
    const own = { ...invocation, words };
    const [program = "", ...args] = words;
    const effects = this.effectsOf(own.text, state);
    if (runsOtherCode(state)) effects.note(Risk.unsure, "may run other code, because of PATH or BASH_ENV");
    if (program === "mktemp") effects.write(temporaryPath(args, folderOf(state)));
    else if (program === "env" && path !== ".") this.run(own, state, walk);
    else if (program === "find") this.followFind(own, state, walk);
    else if (program === "xargs") {
      for (const inner of commandsOfXargs(args, own.input)) this.run({ ...own, words: inner }, state, walk);
    } else if (!this.followShell(own, state)) this.judgeProgram(own, state, walk);
    return { ...outer, printed: this.outputOf(own, state) };
  }

  private outputOf({ words, input }: Invocation, state: State): string {
    const [file, ...others] = words[0] === "cat" ? operandsOf(words.slice(1)) : [];
    const printsOneFile = file !== undefined && others.length === 0;
    return printsOneFile ? this.contentOf(file, state) : printedBy(words, folderOf(state), input);
  }

  private followFind(invocation: Invocation, state: State, walk: TreeWalk): void {
    const args = invocation.words.slice(1);
    const effects = this.effectsOf(invocation.text, state);
    if (args.includes("-delete")) for (const folder of startsOfFind(args)) effects.write(`${folder}/*`, true);
    for (const file of flagValues(args, "-fprint", "-fprint0", "-fprintf", "-fls")) effects.write(file);
    for (const { inner, folder } of commandsOfFind(args)) {
      const moved = withVariables(state, { PWD: pathFrom(folderOf(state), folder) });
      this.run({ ...invocation, words: inner }, moved, walk);
    }
  }

  /** Follows a shell into its inline script, its file or its input. Returns false if there is none to read. */
  private followShell({ words, input }: Invocation, state: State): boolean {
    const { repository } = this.recipes;
    const { options, operands, isInline } = shellCall(words.slice(1));
    const hasErrexit = (given: string[]): boolean => given.some((word) => /^-[a-z]*e/.test(word));
    if (isShell(words[0] as string) && (isInline || operands.length === 0 || options.includes("-s"))) {
      const [script = "", name = "sh", ...args] = isInline ? operands : [input, "sh", ...operands];
      const start = withVariables(inherited(state, hasErrexit(options)), { 0: name });
      new TreeWalk(this).whole(script, withArguments(start, args), isInline ? input : UNKNOWN);
      return true;
    }
    const inProject = (path: string): string | undefined => this.inProject(path, state);
    const file = factsOf(words)?.setup === "wait" ? undefined : shellFileOf(repository, words, inProject);
    if (file === undefined) return false;
    const start = withVariables(inherited(state, hasErrexit(file.options)), { 0: file.name, BASH_SOURCE: file.name });
    this.follow(file.script, withArguments(start, file.args), input);
    return true;
  }

  /** Walks a script of the project in a new shell, unless it was walked in this very state before. */
  private follow(script: string, state: State, input: string): void {
    const key = JSON.stringify([script, state, input]);
    if (this.followed.has(key)) return;
    this.followed.add(key);
    new TreeWalk(this).whole(script, state, input);
  }

  private followRecipe({ lines, linesWhenRead = [], folder }: Call, state: State): void {
    const start = withVariables(inherited(state, false), { PWD: folderAt(this.recipes.repository, folder) });
    this.recipeDepth++;
    for (const line of [...linesWhenRead, ...lines]) this.follow(line, start, UNKNOWN);
    this.recipeDepth--;
  }

  /**
   * Follows what a program that is not understood may run. It may also stop those commands, so none counts as
   * endless.
   */
  private followGuesses(words: string[], state: State): void {
    const before = this.findings.length;
    const folder = this.inProject(".", state);
    for (const call of folder === undefined ? [] : scriptsMaybeCalledBy(this.recipes, words, folder))
      this.followRecipe(call, state);
    for (const script of scriptsGuessedAmong(words.slice(1))) this.follow(script, inherited(state, false), UNKNOWN);
    this.findings.push(...this.findings.splice(before).filter(({ isEndless }) => !isEndless));
  }

  /**
   * Doubts that apply to a step's own commands, which unlike the project's recipes were written for another machine.
   */
  private doubtOwnCommand(words: string[], facts: Program | undefined, effects: Effects): void {
    const name = [basename(words[0] as string), ...operandsOf(words.slice(1)).slice(0, 3)].join(" ");
    if (facts === undefined && PUBLISHES.test(name)) effects.fear("seems to reach another machine", true);
    const mayWrite = /^(runs|unknown|changes)$/.test(facts?.does ?? "unknown");
    if (mayWrite && launched(words).some((word) => ABSOLUTE_PATH.test(word)))
      effects.fear("uses a path outside the project");
  }

  private judgeProgram(invocation: Invocation, state: State, walk: TreeWalk): void {
    const { words, input, text } = invocation;
    const [program = "", ...args] = words;
    const effects = this.effectsOf(text, state);
    const facts = factsOf(words);
    const folder = this.inProject(".", state);
    const calls = folder === undefined ? undefined : this.recipes.calledBy(words, folder);
    const valuesOf = (...names: string[]): string[] => names.flatMap((name) => valueIn(state, name) ?? []);
    if (program === "git") effects.stayInside(valuesOf("GIT_DIR", "GIT_WORK_TREE"));
    if (facts?.does === "queries")
      for (const host of valuesOf("PGHOST", "MYSQL_HOST")) effects.dial(["--host", host], false);
    if (this.recipeDepth === 0) this.doubtOwnCommand(words, facts, effects);
    for (const call of calls ?? []) this.followRecipe(call, state);
    if (calls !== undefined && facts === undefined) return;
    if (calls === undefined && (facts?.does ?? "unknown") === "unknown") this.followGuesses(words, state);
    // Yarn and pnpm run an installed program if no script has its name.
    const isPassedOn = facts === undefined && /^(yarn|pnpm)$/.test(program) && /^\w/.test(args[0] ?? "");
    if (isPassedOn) this.run({ ...invocation, words: args }, state, walk);
    else effects.run(words, facts, input);
  }
}

export interface Script {
  script: string;
  shell: Shell;
  /** The folder in which it starts, relative to the project. */
  folder: string;
  variables: Record<string, string>;
}

/** A step is judged whole and in its parts, and many jobs share their steps. */
const VERDICTS = new WeakMap<Recipes, Map<string, Verdict>>();

/** Says what a script would do, without running it. */
export function judgeScript(recipes: Recipes, given: Script): Verdict {
  const known = VERDICTS.get(recipes) ?? new Map<string, Verdict>();
  const key = JSON.stringify([given.script, given.shell, given.folder, given.variables]);
  VERDICTS.set(recipes, known);
  if (!known.has(key)) known.set(key, verdictOn(recipes, given));
  return known.get(key) as Verdict;
}

function verdictOn(recipes: Recipes, { script, shell, folder, variables }: Script): Verdict {
  const judge = new CommandJudge(recipes);
  const empty: State = { variables: { $: OWN_PROCESS }, exported: [], errexit: shell.errexit, printed: UNKNOWN };
  const state = withVariables(empty, { ...variables, HOME, PWD: folderAt(recipes.repository, folder) }, true);
  try {
    if (isShellScript(shell)) new TreeWalk(judge).whole(script, withArguments(state, []), UNKNOWN);
    else judge.effectsOf(shell.program.replace("{0}", script), state).notUnderstood([script]);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    judge.effectsOf(script, state).fear("is too long or too deeply nested to be read");
  }
  return { findings: judge.findings, commands: judge.commands };
}
