import { parse, type Assignment, type Command, type Elif, type If, type Redirection, type SyntaxNode } from "unbash";
import { childrenOf, commandsUnder, isWriting, wordsOf } from "../shell/syntax.js";
import { assignedBy } from "./builtins.js";
import type { Effects } from "./effects.js";
import { Expander } from "./expand.js";
import { OWN_PROCESS, UNKNOWN } from "./paths.js";
import { blurred, distinct, valueIn, withArguments, withArgumentsOf, withVariables } from "./state.js";
import type { State } from "./state.js";
import { Risk } from "./verdict.js";

/** A long script passes through more states than its traps can be followed in. */
const MAX_TRAP_STATES = 24;
const OWN_FOLDER = /^cd (-[-P] )*\$\( ?dirname (-- )?"?\$\{?(0|BASH_SOURCE(\[0\])?)\}?"? ?\)(\/\.\.)*\/?$/;

/** A simple command with its words worked out. */
export interface Invocation {
  words: string[];
  /** The variables that are set for this command alone. */
  variables: Record<string, string>;
  input: string;
  /** The command as it is written. */
  text: string;
}

/** Judges the simple commands that a walk comes to. */
export interface Judge {
  effectsOf(text: string, state: State): Effects;
  /** What a command gets when it reads a file. */
  contentOf(path: string, state: State): string;
  run(invocation: Invocation, state: State, walk: TreeWalk): State[];
}

/** Follows one shell through its script, along every branch, and keeps track of its folder and its variables. */
export class TreeWalk {
  private readonly judge: Judge;
  /** The bodies that each function may have, since branches may define it differently. */
  private readonly functions = new Map<string, Set<SyntaxNode>>();
  private readonly running = new Set<SyntaxNode>();
  private readonly traps = new Set<string>();
  /** The states that the shell has been in since it set a trap, which may run in any of them. */
  private trapStates: State[] = [];
  /** The states in which a `break`, `continue` or `return` has skipped the rest of a body. */
  private readonly jumps: State[] = [];

  constructor(judge: Judge) {
    this.judge = judge;
  }

  /** Walks a shell's whole script, and then its traps. */
  whole(script: string, state: State, input: string): void {
    const ends = this.script(script, state, input);
    // A trap is often set before the variable that it uses, so an early state takes the missing values from the end.
    const states = ends.flatMap((end) => this.trapStates.map(({ variables }) => withVariables(end, variables)));
    for (const action of [...this.traps])
      for (const one of distinct([...ends, ...states])) this.script(action, one, UNKNOWN);
  }

  /** Walks a text in this shell, as `eval` runs it. */
  script(script: string, state: State, input: string): State[] {
    return this.walk(parse(script), [state], input);
  }

  addTrap(action: string): void {
    this.traps.add(action);
  }

  /** Walks the body of the shell function that a command calls. Returns undefined if it calls none. */
  callFunction(invocation: Invocation, state: State): State[] | undefined {
    const bodies = this.functions.get(invocation.words[0] as string);
    return bodies && [...bodies].flatMap((body) => this.functionBody(body, invocation, state));
  }

  private functionBody(body: SyntaxNode, { words, variables, input }: Invocation, state: State): State[] {
    if (this.running.has(body)) return [state];
    this.running.add(body);
    const start = withArguments(withVariables(state, variables, true), words.slice(1));
    const ends = this.withJumps(() => this.walk(body, [start], input));
    this.running.delete(body);
    // Local variables get their old values back.
    const hasLocals = commandsUnder(body).some(([program = ""]) => /^(local|declare)$/.test(program));
    return [...ends.map((end) => withArgumentsOf(end, state)), ...(hasLocals ? [state] : [])];
  }

  /** The states at the end of a body, and those in which a command jumps out of it. */
  private withJumps(walkBody: () => State[]): State[] {
    const before = this.jumps.length;
    const ends = walkBody();
    return distinct([...ends, ...this.jumps.slice(before)]);
  }

  private walk(node: SyntaxNode | undefined, states: State[], input: string): State[] {
    return node === undefined ? states : distinct(states.flatMap((state) => this.step(node, state, input)));
  }

  private inOrder(nodes: readonly SyntaxNode[], state: State, input: string): State[] {
    return nodes.reduce((states, node) => this.walk(node, states, input), [state]);
  }

  /** Walks a subshell, of which only the output lasts. */
  private apart(node: SyntaxNode, state: State, input: string): State {
    const outputs = new Set(this.walk(node, [state], input).map(({ printed }) => printed));
    return { ...state, printed: outputs.size === 1 ? ([...outputs][0] as string) : UNKNOWN };
  }

  private step(node: SyntaxNode, state: State, input: string): State[] {
    switch (node.type) {
      case "Script":
        for (const { message } of node.errors ?? [])
          this.judge.effectsOf(message, state).note(Risk.unsure, "is a syntax error in its script");
        return this.inOrder(node.commands, state, input);
      case "CompoundList":
        return this.inOrder(node.commands, state, input);
      case "Statement":
        if (!node.background) return this.step(node.command, state, input);
        return [withVariables(this.apart(node.command, state, input), { "!": OWN_PROCESS })];
      case "AndOr":
        return this.andOr(node.commands, node.operators, state, input);
      case "Pipeline":
        if (node.commands.length === 1) return this.inOrder(node.commands, state, input);
        return [
          node.commands.reduce((last, one) => this.apart(one, state, last.printed), { ...state, printed: input }),
        ];
      case "Subshell":
      case "Coproc":
        return [this.apart(node.body, state, input)];
      case "BraceGroup":
        return this.step(node.body, state, input);
      case "Redirected":
        return this.step(node.command, state, this.redirect(node.redirects, "", state, input));
      case "If":
        return this.branches([node, ...node.elif], node.else, state, input);
      case "Case":
        for (const word of [node.word, ...node.items.flatMap(({ pattern }) => pattern)])
          this.expander(state).visit(word);
        return [state, ...node.items.flatMap(({ body }) => this.step(body, state, input))];
      case "For":
      case "Select": {
        const values = node.wordlist?.flatMap((word) => this.expander(state).words(word)) ?? [UNKNOWN];
        const turn = (states: State[], value: string): State[] =>
          this.loop(
            [node.body],
            states.map((one) => withVariables(one, { [node.name.value]: value })),
            input,
          );
        return [...new Set(values)].reduce(turn, [state]);
      }
      case "While":
      case "ArithmeticFor":
        return this.loop(childrenOf(node), [state], input);
      case "Function":
        this.functions.set(node.name.value, new Set(this.functions.get(node.name.value)).add(node.body));
        return [state];
      case "Command":
        return this.command(node, state, input);
      default:
        this.expander(state).visit(node);
        return [state];
    }
  }

  private andOr(commands: readonly SyntaxNode[], operators: readonly string[], state: State, input: string): State[] {
    const ends: State[] = [];
    let states = [state];
    for (const [at, command] of commands.entries()) {
      // What follows `&&` runs only after a success, as it would under `set -e`.
      const errexit = operators[at] === undefined ? state.errexit : operators[at] === "&&";
      const starts = operators[at - 1] === "||" ? ends : states;
      states = this.walk(command, distinct(starts.map((one) => ({ ...one, errexit }))), input);
      // A script finds its own folder with `cd "$(dirname "$0")" && pwd`, where the `cd` cannot fail.
      const findsOwnFolder = command.type === "Command" && OWN_FOLDER.test(wordsOf(command).join(" "));
      if (!(findsOwnFolder && operators.join() === "&&" && at === 0)) ends.push(...states);
    }
    return ends.map((one) => ({ ...one, errexit: state.errexit }));
  }

  private branches(branches: (If | Elif)[], otherwise: SyntaxNode | undefined, state: State, input: string): State[] {
    const ends: State[] = [];
    let states = [state];
    for (const { clause, then } of branches) {
      states = this.walk(clause, states, input);
      ends.push(...this.walk(then, states, input));
    }
    return [...ends, ...this.walk(otherwise, states, input)];
  }

  /** Walks a loop's body. If its second turn leaves other values than its first, those are unknown from then on. */
  private loop(nodes: SyntaxNode[], states: State[], input: string): State[] {
    const turn = (starts: State[]): State[] =>
      this.withJumps(() => starts.flatMap((one) => this.inOrder(nodes, one, input)));
    const first = turn(states);
    const second = turn(first);
    const isSettled = JSON.stringify(first) === JSON.stringify(second);
    return distinct([...states, ...(isSettled ? first : turn(blurred([...first, ...second])))]);
  }

  private expander(state: State): Expander {
    // Bash turns `set -e` off in a command substitution.
    return new Expander(state, (script) => this.apart(script, { ...state, errexit: false }, UNKNOWN).printed);
  }

  /** Notes the files that redirections write, and returns the input that they leave a command with. */
  private redirect(redirects: readonly Redirection[], text: string, state: State, piped: string): string {
    const expander = this.expander(state);
    let input = piped;
    for (const one of redirects) {
      if (one.type === "HereDoc") input = one.body.parts ? expander.joined(one.body.parts) : one.body.text;
      if (one.type === "HereDoc" || one.target === undefined) continue;
      const target = expander.text(one.target);
      if (isWriting(one)) this.judge.effectsOf(`${text} ${one.operator} ${one.target.text}`, state).write(target);
      else if (one.operator.startsWith("<"))
        input = one.type === "HereString" ? target : this.judge.contentOf(target, state);
    }
    return input;
  }

  private assignment(node: Assignment, state: State): string {
    const expander = this.expander(state);
    const { name, value, append, index } = node;
    const words = value.type === "Word" ? [expander.text(value)] : value.elements.flatMap((one) => expander.words(one));
    if (index !== undefined) return `${name}=${expander.visit(index)}`;
    const before = append ? (valueIn(state, name) ?? "") + (value.type === "Word" ? "" : " ") : "";
    return `${name}=${before}${words.join(" ")}`;
  }

  /** Keeps the states that no later one covers. A later state covers one if it only has more variables. */
  private noteForTraps(ends: State[]): void {
    // Most commands leave the variables as they are.
    const states = ends.filter(({ variables }) => !this.trapStates.some((known) => known.variables === variables));
    if (states.length === 0) return;
    const isCovered = ({ variables }: State): boolean =>
      states.some((state) => Object.entries(variables).every(([name, value]) => valueIn(state, name) === value));
    this.trapStates = [...this.trapStates.filter((earlier) => !isCovered(earlier)), ...states];
    if (this.trapStates.length > MAX_TRAP_STATES) this.trapStates = blurred(this.trapStates);
  }

  private command(node: Command, state: State, piped: string): State[] {
    const expander = this.expander(state);
    const text = wordsOf(node).join(" ");
    const words = [node.name ?? [], ...node.args]
      .flat()
      .flatMap((word) => (word.type === "Word" ? expander.words(word) : this.assignment(word, state)));
    let variables: Record<string, string> = {};
    for (const one of node.prefix.filter((prefix) => prefix.type === "Assignment"))
      variables = { ...variables, ...assignedBy([this.assignment(one, withVariables(state, variables))]) };
    const input = this.redirect(node.redirects, text, state, piped);
    if (/^(break|continue|return)$/.test(words[0] ?? "")) this.jumps.push(state);
    const ends =
      words.length === 0
        ? [withVariables(state, variables)]
        : this.judge.run({ words, variables, input, text }, { ...state, printed: UNKNOWN }, this);
    if (this.traps.size > 0) this.noteForTraps(ends);
    return ends;
  }
}
