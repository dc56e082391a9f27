// A slot has its packages and its servers, so the commands that set those up are cut from a step. Each is replaced by
// `true`, so the rest runs as it did after that command had passed. One whose output or exit code is used stays.
import { parse, type Command, type SyntaxNode } from "unbash";
import { DATABASE_CLIENT, type Program } from "../safety/program-table.js";
import { factsOf } from "../safety/programs.js";
import {
  childrenOf,
  commandsUnder,
  endOf,
  hasBackgroundJob,
  hasSyntaxError,
  isWriting,
  nodesIn,
  wordsOf,
} from "../shell/syntax.js";
import { inlineScript } from "../shell/words.js";
import { unwrapped } from "../shell/wrappers.js";
import { isSetting, isSimple } from "./chunks.js";
import { kindOf } from "./kinds.js";
import type { Needed } from "./needed.js";

export interface Cut {
  setup: NonNullable<Program["setup"]>;
  text: string;
  words: string[];
}

interface Edit {
  pos: number;
  end: number;
  text: string;
}

const CAN_FAIL = /^(Negation|TestCommand|Arithmetic\w+|Function)$/;
const CONDITION = /^(test|\[|which|command|type|grep)$/;

/** The nodes in which a command can only be a substitution, whose output is used. */
const HOLDS_VALUES = /^(Word$|Test|Arithmetic(?!For)|Redirect$|Here)/;

const isExit = ([program]: string[]): boolean => program === "exit" || program === "false";

const writesAFile = (root: SyntaxNode): boolean =>
  nodesIn(root).some((node) => isWriting(node) && node.type === "Redirect" && node.target?.value !== "/dev/null");

/** Whether a node only prints and cannot fail, so that nothing is lost without it. */
export function isIdle(root: SyntaxNode, allowsSettings = false): boolean {
  const isIdleNode = (node: SyntaxNode): boolean => {
    if (node.type === "Command")
      return kindOf(unwrapped(wordsOf(node))) === "noise" || (allowsSettings && isSetting(node));
    if (node.type === "Default") return !node.operator.endsWith("?");
    return !CAN_FAIL.test(node.type) && !(node.type === "Redirect" && node.operator === "<");
  };
  return nodesIn(root).every(isIdleNode) && !writesAFile(root) && !hasSyntaxError(root);
}

function isProbe(words: string[]): boolean {
  const { does, setup } = factsOf(words) ?? {};
  const isEmptyQuery = does === "queries" && words.some((word) => /^(select 1;?|\\[ql]|)$/i.test(word));
  const onlyGets = does === "fetches" && !words.some((word) => /^(-[XdFT]|--(data|request|form))/.test(word));
  return words[0] !== "sleep" && (setup === "wait" || isEmptyQuery || onlyGets);
}

/**
 * The parts of a node that may be cut by themselves, because nothing reads their output or branches on their
 * result.
 */
function cuttableIn(node: SyntaxNode): SyntaxNode[] {
  if (node.type === "Pipeline") return [];
  if (node.type === "AndOr") {
    // In `nc -z localhost 80 && exit 1`, the probe is expected to fail.
    const ends = (link: SyntaxNode | undefined): boolean => link !== undefined && commandsUnder(link).some(isExit);
    const isExpectedToFail = (link: SyntaxNode, at: number): boolean =>
      node.operators[at] === "&&" && ends(node.commands[at + 1]) && commandsUnder(link).some(isProbe);
    return node.commands.filter((link, at) => !isExpectedToFail(link, at));
  }
  const isCondition = (child: SyntaxNode): boolean => "clause" in node && child === node.clause;
  return childrenOf(node).filter((child) => !isCondition(child) && !HOLDS_VALUES.test(child.type));
}

class Cutter {
  readonly cuts: Cut[] = [];
  readonly edits: Edit[] = [];
  private readonly script: string;
  private readonly needed: Needed;
  private readonly functions: string[];

  constructor(script: string, needed: Needed) {
    const tree = parse(script);
    this.script = script;
    // A wait is still needed for a server that the step starts in the background itself.
    this.needed = { ...needed, waits: needed.waits || hasBackgroundJob(tree) };
    this.functions = nodesIn(tree).flatMap((node) => (node.type === "Function" ? node.name.value : []));
  }

  /** Whether a loop only polls a server until it answers. */
  private isPolling(loop: SyntaxNode): boolean {
    const commands = commandsUnder(loop).filter((words) => words.length > 0);
    const has = (program: string): boolean => commands.some((words) => words[0] === program);
    const rest = this.script.slice(loop.end);
    const setsResult = nodesIn(loop).some(
      (node) => node.type === "Assignment" && new RegExp(`\\$\\{?${node.name}\\b`).test(rest),
    );
    const onlyPolls = commands.every((words) => isProbe(words) || factsOf(words)?.does === "reads");
    return (
      has("sleep") && (loop.type === "While" || has("break")) && commands.some(isProbe) && onlyPolls && !setsResult
    );
  }

  private ofCommand(node: Command): Cut[] | undefined {
    const words = unwrapped(wordsOf(node));
    const text = this.script.slice(node.pos, node.end);
    const inline = inlineScript(words);
    if (inline !== undefined) {
      const inner = withoutSetup(inline, this.needed);
      return inner.cuts.length > 0 && isIdle(parse(inner.script)) ? inner.cuts : undefined;
    }
    const { setup, does } = (this.functions.includes(words[0] ?? "") ? undefined : factsOf(words)) ?? {};
    if (setup === undefined || setup === "container") return undefined;
    if (setup === "packages" && this.needed.installs && does !== "machine") return undefined;
    // Behind a wrapper such as `timeout`, a sleep may fail.
    if (words[0] === "sleep" && (this.needed.sleeps || node.name?.value !== "sleep")) return undefined;
    const runsMore = words.includes("--") || (words[0] === "dockerize" && !words.at(-2)?.startsWith("-"));
    return setup === "wait" && (runsMore || this.needed.waits) ? undefined : [{ setup, text, words }];
  }

  /** The cuts of nodes that each set up or only print. */
  private ofAll(nodes: readonly SyntaxNode[]): Cut[] | undefined {
    const all = nodes.map((node) => this.ofWhole(node) ?? (isIdle(node) ? [] : undefined));
    return all.every((cuts) => cuts !== undefined) && all.flat().length > 0 ? all.flat() : undefined;
  }

  /** Returns the cuts of a node that does nothing but set up. */
  private ofWhole(node: SyntaxNode): Cut[] | undefined {
    if (writesAFile(node) || endOf(node) > node.end) return undefined;
    switch (node.type) {
      case "Command":
        return this.ofCommand(node);
      case "Statement":
      case "Redirected":
        return this.ofWhole(node.command);
      case "CompoundList":
      case "AndOr":
        return this.ofAll(node.commands);
      case "Pipeline":
        return isSimple(node) ? this.ofAll(node.commands) : undefined;
      case "If": {
        const isCondition = commandsUnder(node.clause).every(([program = ""]) => CONDITION.test(program));
        return isCondition && node.elif.length === 0 ? this.ofAll([node.then, node.else ?? []].flat()) : undefined;
      }
      case "While":
      case "For":
        if (this.needed.waits || !this.isPolling(node)) return undefined;
        return [{ setup: "wait", text: this.script.slice(node.pos, node.end), words: [] }];
      default:
        return undefined;
    }
  }

  visit(node: SyntaxNode): void {
    const cuts = node.type === "Statement" || node.type === "CompoundList" ? undefined : this.ofWhole(node);
    if (cuts !== undefined) {
      this.cuts.push(...cuts);
      this.edits.push({ pos: node.pos, end: node.end, text: "true" });
    } else if (node.type === "Command") this.rewrite(node);
    else for (const child of cuttableIn(node)) this.visit(child);
  }

  /** Takes the tasks that download out of `mix do deps.get + compile`. */
  private cutFromMix({ args }: Command): void {
    const [pos, end] = [args[1]?.pos ?? 0, args.at(-1)?.end ?? 0];
    const tasks = this.script.slice(pos, end).split(/ \+ |, /);
    const rest = tasks.filter((task) => !/^(deps\.get|local\.\w+)\b/.test(task));
    if (this.needed.installs || rest.length === tasks.length || rest.length === 0 || /["'$]/.test(tasks.join())) return;
    this.cuts.push({ setup: "packages", text: "mix deps.get", words: ["mix", "deps.get"] });
    this.edits.push({ pos: args[0]?.pos ?? 0, end, text: `${rest.length > 1 ? "do " : ""}${rest.join(" + ")}` });
  }

  /** Cuts a part of one command: a wait in front of another command, the `sudo` of a client, or a part of a trap. */
  private rewrite(node: Command): void {
    const words = wordsOf(node);
    const cutBefore = (at: number): unknown =>
      this.edits.push({ pos: node.name?.pos as number, end: node.args[at - 1]?.pos as number, text: "" });
    if (words[0] === "mix" && words[1] === "do") return this.cutFromMix(node);
    const dashes = words.indexOf("--");
    if (words[0] === "sudo" && words[1] === "-u" && DATABASE_CLIENT.test(words[3] ?? "")) cutBefore(3);
    else if (dashes > 0 && dashes < words.length - 1 && !this.needed.waits && factsOf(words)?.setup === "wait")
      cutBefore(dashes + 1);
    const [action] = words[0] === "trap" ? node.args : [];
    if (action?.type !== "Word" || action.text.slice(1, -1) !== action.value) return;
    const inner = withoutSetup(action.value, this.needed);
    this.cuts.push(...inner.cuts);
    if (inner.cuts.length > 0) this.edits.push({ pos: action.pos + 1, end: action.end - 1, text: inner.script });
  }
}

function edited(script: string, edits: Edit[]): string {
  return edits
    .toSorted((left, right) => right.pos - left.pos)
    .reduce((text, edit) => text.slice(0, edit.pos) + edit.text + text.slice(edit.end), script);
}

/** Removes each `true` that has a line of its own before another statement, unless an exit code is read. */
function tidied(script: string): string {
  const statements = /\$\{?(\?|PIPESTATUS)/.test(script) ? [] : parse(script).commands.slice(0, -1);
  const lines = statements.filter(
    ({ pos }) => script.startsWith("true\n", pos) && (pos === 0 || script[pos - 1] === "\n"),
  );
  return edited(
    script,
    lines.map(({ pos }) => ({ pos, end: pos + "true\n".length, text: "" })),
  );
}

/** Cuts from a script the commands that install, wait or manage servers. */
export function withoutSetup(script: string, needed: Needed): { script: string; cuts: Cut[] } {
  const tree = parse(script);
  const cutter = new Cutter(script, needed);
  if (!hasSyntaxError(tree)) cutter.visit(tree);
  return { script: cutter.edits.length > 0 ? tidied(edited(script, cutter.edits)) : script, cuts: cutter.cuts };
}
