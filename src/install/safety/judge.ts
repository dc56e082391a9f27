import { basename } from "node:path";
import type { Call, Recipes } from "../recipes/recipes.js";
import { shellFileOf } from "../recipes/shell-files.js";
import { isShellScript, type Shell } from "../shell/options.js";
import { flagValues, isShell, operandsOf, shellCall } from "../shell/words.js";
import { splitWrapper } from "../shell/wrappers.js";
import { assignedBy, BUILTINS } from "./builtins.js";
import { Effects } from "./effects.js";
import { commandsOfFind, commandsOfXargs, folderFlagOf } from "./launchers.js";
import { folderAt, HOME, OWN_PROCESS, pathFrom, placeOf, UNKNOWN } from "./paths.js";
import { printedBy, startsOfFind, temporaryPath } from "./printed.js";
import { factsOf, launched, OUTSIDE } from "./programs.js";
import { folderOf, inherited, valueIn, withArguments, withArgumentsOf, withVariables, type State } from "./state.js";
import { TreeWalk, type Invocation, type Judge } from "./tree-walk.js";
import { Risk, type Finding, type Verdict } from "./verdict.js";

const MAX_COMMANDS = 20_000;
const MAX_DEPTH = 16;
/** A command that is not understood is taken to publish if its name says so, unless that name is about a database. */
const PUBLISHES =
  /^(?!.*\b(migrate|migrations?|db|prisma|sqitch|tests?|build|check)\b).*\b(publish|deploy|release|upload|push|notify)\b/;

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
    const variables = { ...invocation.variables, ...assignedBy(split.own) };
    return this.unwrap({ ...invocation, words: split.inner, variables }, state, walk);
  }

  /** Handles a command that runs in the shell itself. Returns undefined for any other. */
  private inShell({ words, input, text }: Invocation, state: State, walk: TreeWalk): State[] | undefined {
    const [program = "", ...args] = words;
    const { repository } = this.recipes;
    if (program === "eval") return walk.script(args.join(" "), state, input);
    if (program === "printf" && args[0] === "-v") return [withVariables(state, { [args[1] ?? ""]: UNKNOWN })];
    if (program === "trap")
      walk.addTrap(operandsOf(args).length > 1 && args[0] !== "-" ? (operandsOf(args)[0] as string) : "", state);
    if (program === "trap") return [state];
    if (program !== "source" && program !== ".") return BUILTINS.get(program)?.(state, args, { repository, input });
    const [path = "", ...given] = args;
    const place = placeOf(repository, folderOf(state), path);
    if (place.is === "project" && place.path.endsWith("/bin/activate")) return [state];
    const script = place.is === "project" ? repository.peek(place.path) : "";
    if (script === "") this.effectsOf(text, state).notUnderstood(given);
    const start = withVariables(given.length > 0 ? withArguments(state, given) : state, { BASH_SOURCE: path });
    const own = { BASH_SOURCE: valueIn(state, "BASH_SOURCE") ?? UNKNOWN };
    return walk.script(script, start, input).map((end) => withVariables(withArgumentsOf(end, state), own));
  }

  /** Handles a program that the shell starts, and returns the shell's state with what that program prints. */
  private inProcess(invocation: Invocation, outer: State, walk: TreeWalk): State {
    const { words, path } = folderFlagOf(invocation.words);
    const { input, text, variables } = invocation;
    const [program = "", ...args] = words;
    const state = withVariables(outer, { ...variables, PWD: pathFrom(folderOf(outer), path) }, true);
    const effects = this.effectsOf(text, state);
    const start = (inner: string[], at = state): unknown => this.run({ ...invocation, words: inner }, at, walk);
    if (program === "mktemp") {
      effects.write(temporaryPath(args, folderOf(state)));
      return { ...outer, printed: temporaryPath(args, folderOf(state)) };
    }
    if (program === "env" && path !== ".") start(words);
    else if (program === "xargs") for (const inner of commandsOfXargs(args, input)) start(inner);
    else if (program === "find") {
      const removed = args.includes("-delete") ? startsOfFind(args).map((folder) => `${folder}/*`) : [];
      for (const file of [...removed, ...flagValues(args, "-fprint", "-fprint0", "-fprintf", "-fls")])
        effects.write(file, true);
      for (const { inner, folder } of commandsOfFind(args))
        start(inner, withVariables(state, { PWD: pathFrom(folderOf(state), folder) }));
    } else if (!this.followShell({ ...invocation, words }, state))
      this.judgeProgram({ ...invocation, words }, state, walk);
    return { ...outer, printed: printedBy(words, folderOf(state), input) };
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
    const inProject = (path: string): string | undefined => {
      const place = placeOf(repository, folderOf(state), path);
      return place.is === "project" ? place.path : undefined;
    };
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

  private followRecipe({ lines, folder }: Call, state: State): void {
    const start = withVariables(inherited(state, false), { PWD: folderAt(this.recipes.repository, folder) });
    this.recipeDepth++;
    for (const line of lines) this.follow(line, start, UNKNOWN);
    this.recipeDepth--;
  }

  private judgeProgram(invocation: Invocation, state: State, walk: TreeWalk): void {
    const { words, input, text } = invocation;
    const [program = "", ...args] = words;
    const effects = this.effectsOf(text, state);
    const facts = factsOf(words);
    const place = placeOf(this.recipes.repository, folderOf(state), ".");
    const calls = place.is === "project" ? this.recipes.calledBy(words, place.path) : undefined;
    if (program === "git")
      effects.stayInside(["GIT_DIR", "GIT_WORK_TREE"].flatMap((name) => valueIn(state, name) ?? []));
    const name = [basename(program), ...operandsOf(args).slice(0, 3)].join(" ");
    if (facts === undefined && this.recipeDepth === 0 && PUBLISHES.test(name))
      effects.fear("seems to reach another machine", true);
    // A step was written for another machine, so its absolute paths lead outside even if this one lacks them.
    const absolute = this.recipeDepth > 0 || !/^(runs|unknown)$/.test(facts?.does ?? "unknown") ? [] : launched(words);
    if (absolute.some((word) => /^(-[\w-]+=)?\/(?!dev\/|(usr\/)?bin\/)\w/.test(word)))
      effects.fear("uses a path outside the project");
    for (const call of calls ?? []) this.followRecipe(call, state);
    // Yarn and pnpm run an installed program if no script has its name.
    const isPassedOn =
      calls === undefined && facts === undefined && /^(yarn|pnpm)$/.test(program) && /^\w/.test(args[0] ?? "");
    if (isPassedOn) this.run({ ...invocation, words: args }, state, walk);
    else if (calls === undefined || facts !== undefined) effects.run(words, facts, input);
  }
}

export interface Script {
  script: string;
  shell: Shell;
  /** The folder in which it starts, relative to the project. */
  folder: string;
  variables: Record<string, string>;
}

/** Says what a script would do, without running it. */
export function judgeScript(recipes: Recipes, { script, shell, folder, variables }: Script): Verdict {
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
