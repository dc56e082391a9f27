// A step becomes several tasks only where that cannot change what it does.
import { parse, type SyntaxNode } from "unbash";
import { BUILTINS } from "../safety/builtins.js";
import { withOptions, type Shell } from "../shell/options.js";
import { endOf, hasSyntaxError, nodesIn, wordsOf } from "../shell/syntax.js";

/** A statement at the top of a script, or a link of the `&&` chain that ends the script. */
export interface Unit {
  text: string;
  node: SyntaxNode;
  isBackground: boolean;
  /** What stands between it and the next unit. */
  joiner: "\n" | " && " | " &\n";
}

/** A part of a script that can run in a shell of its own. */
export interface Chunk {
  script: string;
  shell: Shell;
  /** Set if the chunk is one unit that had to stand alone, with the earlier units that set its folder and variables. */
  alone?: { unit: Unit; settings: Unit[] };
}

export interface Splitter {
  /** Whether the unit, which `script` runs after its settings, has to be a chunk of its own. */
  standsAlone(unit: Unit, script: string): boolean;
  /** Whether the unit is cut out whole. */
  isCut(unit: Unit): boolean;
}

/** Matches what needs the shell that ran the commands before it. */
const REFERS_BACK = /\$\{?([?!$]|_\b|PIPESTATUS|SECONDS)|\b(wait|jobs|kill|disown)(?![\w-])/;
const CHANGES_SHELL =
  /^(trap|exit|return|eval|source|\.|umask|ulimit|alias|hash|builtin|command|enable|printf -v.*)( |$)|^[^ ]*[$`]/;
const STATEFUL_NODE = /^(Function|For|Select|Coproc|FileDescriptorVariable|Arithmetic(For|Command|Expansion))$/;

/** Whether `set -e` ends the script when this fails. It does not for `! a`, nor for the `a` of `a && b`. */
export const isSimple = (node: SyntaxNode): boolean =>
  node.type === "Command" || (node.type === "Pipeline" && node.prefixes.length === 0);

export function changesShell(root: SyntaxNode): boolean {
  return nodesIn(root).some((node) => {
    if (node.type === "Statement") return node.background;
    if (node.type === "Default") return node.operator.endsWith("=");
    if (node.type !== "Command") return STATEFUL_NODE.test(node.type);
    return node.name === undefined || BUILTINS.has(node.name.value) || CHANGES_SHELL.test(wordsOf(node).join(" "));
  });
}

/** Whether a command only sets the folder or variables, and gives the same result when another shell repeats it. */
export function isSetting(node: SyntaxNode): boolean {
  if (node.type !== "Command" || node.redirects.length > 0) return false;
  const isFixed = nodesIn(node).every(
    (one) => one.type !== "Script" && !("text" in one && one.text.includes("RANDOM")),
  );
  return isFixed && /^((cd|export|unset) .*|set [-+]x|(source|\.) \S*\/bin\/activate|)$/s.test(wordsOf(node).join(" "));
}

/** Lists a script's units. Returns undefined if their texts overlap, as with two commands before one here-document. */
function unitsOf(script: string): Unit[] | undefined {
  const tree = parse(script);
  const overlaps = tree.commands.some((one, at) => endOf(one) > (tree.commands[at + 1]?.pos ?? Infinity));
  const isDetached = tree.commands.some((one) => one.background && endOf(one.command) > one.command.end);
  if (hasSyntaxError(tree) || overlaps || isDetached) return undefined;
  const unit = (node: SyntaxNode, joiner: Unit["joiner"]): Unit => ({
    text: script.slice(node.pos, endOf(node)),
    node,
    isBackground: joiner === " &\n",
    joiner,
  });
  return tree.commands.flatMap(({ command, background }, at) => {
    const isLastChain =
      at === tree.commands.length - 1 &&
      !background &&
      command.type === "AndOr" &&
      !command.operators.includes("||") &&
      command.commands.every((link) => isSimple(link) && endOf(link) === link.end);
    return isLastChain ? command.commands.map((link) => unit(link, " && ")) : unit(command, background ? " &\n" : "\n");
  });
}

const textOf = (units: Unit[]): string =>
  units.map(({ text, joiner }, at) => (at < units.length - 1 ? text + joiner : text)).join("");

class Chunker {
  readonly chunks: Chunk[] = [];
  private readonly units: Unit[];
  private readonly splitter: Splitter;
  private shell: Shell;
  /** The units so far that set the folder or variables. Each later chunk begins with them. */
  private readonly settings: Unit[] = [];
  /** The units of the chunk that is being filled, and the settings from before it. */
  private open: Unit[] = [];
  private repeated: Unit[] = [];
  /** False once a unit has changed the shell in a way that another shell cannot repeat. */
  private canSplit = true;

  constructor(units: Unit[], shell: Shell, splitter: Splitter) {
    this.units = units;
    this.shell = shell;
    this.splitter = splitter;
    for (const [at, unit] of units.entries()) this.add(unit, units.slice(at + 1));
    this.close();
  }

  /** Whether the script ends with this unit's exit code if the unit fails. */
  private stopsAt(unit: Unit): boolean {
    if (unit === this.units.at(-1) || unit.joiner === " && ") return true;
    return this.shell.errexit && !unit.isBackground && isSimple(unit.node);
  }

  private add(unit: Unit, later: Unit[]): void {
    const { splitter, settings } = this;
    const [program, ...args] = unit.node.type === "Command" ? wordsOf(unit.node) : [];
    const isFirst = this.open.length + settings.length === 0 && !unit.isBackground;
    const withSet = isFirst && program === "set" ? withOptions(this.shell, args) : undefined;
    if (withSet !== undefined) {
      this.shell = withSet;
      return;
    }
    const mayEndChunk = this.canSplit && !REFERS_BACK.test(textOf(later));
    // A trap acts when its shell ends, so it stays with the commands that follow it.
    const isSeparable = unit.isBackground || (this.stopsAt(unit) && program !== "trap");
    const script = textOf([...settings, unit]);
    if (mayEndChunk && isSeparable && !REFERS_BACK.test(unit.text) && splitter.standsAlone(unit, script)) {
      this.close();
      this.chunks.push({ script, shell: this.shell, alone: { unit, settings: [...settings] } });
      return;
    }
    this.open.push(unit);
    const isCut = splitter.isCut(unit);
    if (!unit.isBackground && isSetting(unit.node)) settings.push(unit);
    else if (!isCut && (unit.isBackground || changesShell(unit.node))) this.canSplit = false;
    else if (mayEndChunk && settings.length === 0 && (this.stopsAt(unit) || (isCut && this.open.length === 1)))
      this.close();
  }

  /** The text that ends a chunk after its last unit. It is `true` where the script went on in spite of a failure. */
  private endAfter(last: Unit): string {
    if (last.isBackground) return " &";
    return this.stopsAt(last) ? "" : "\ntrue";
  }

  private close(): void {
    const last = this.open.at(-1);
    // Settings need no chunk of their own, since the next chunk repeats them.
    const areRepeated = last !== this.units.at(-1) && this.open.every((unit) => this.settings.includes(unit));
    if (last !== undefined && !areRepeated)
      this.chunks.push({ script: textOf([...this.repeated, ...this.open]) + this.endAfter(last), shell: this.shell });
    this.open = [];
    this.repeated = [...this.settings];
  }
}

/** Splits a script into chunks, so that running them in order until one fails does what the script does. */
export function chunksOf(script: string, shell: Shell, splitter: Splitter): Chunk[] {
  const units = shell.toleratedCodes ? undefined : unitsOf(script);
  return units === undefined ? [{ script, shell }] : new Chunker(units, shell, splitter).chunks;
}
