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

/** Splits a script into chunks, so that running them in order until one fails does what the script does. */
export function chunksOf(script: string, startShell: Shell, splitter: Splitter): Chunk[] {
  const units = startShell.toleratedCodes ? undefined : unitsOf(script);
  if (units === undefined) return [{ script, shell: startShell }];
  const chunks: Chunk[] = [];
  const settings: Unit[] = [];
  let shell = startShell;
  let repeated: Unit[] = [];
  let open: Unit[] = [];
  let canSplit = true;
  const stops = (unit: Unit): boolean =>
    unit === units.at(-1) || unit.joiner === " && " || (shell.errexit && !unit.isBackground && isSimple(unit.node));
  const close = (): void => {
    const last = open.at(-1);
    // The script went on after its last unit, whatever that one's exit code was.
    const end = last?.isBackground ? " &" : last === undefined || stops(last) ? "" : "\ntrue";
    const isOnlySettings = last !== units.at(-1) && open.every((unit) => settings.includes(unit));
    if (last !== undefined && !isOnlySettings) chunks.push({ script: textOf([...repeated, ...open]) + end, shell });
    open = [];
    repeated = [...settings];
  };
  for (const [at, unit] of units.entries()) {
    const words = unit.node.type === "Command" ? wordsOf(unit.node) : [];
    const isFirst = open.length + settings.length === 0 && !unit.isBackground;
    const withSet = isFirst && words[0] === "set" ? withOptions(shell, words.slice(1)) : undefined;
    const isFree = canSplit && !REFERS_BACK.test(textOf(units.slice(at + 1)));
    const mayStandAlone = isFree && !REFERS_BACK.test(unit.text) && (unit.isBackground || stops(unit));
    if (withSet !== undefined) shell = withSet;
    else if (mayStandAlone && splitter.standsAlone(unit, textOf([...settings, unit]))) {
      close();
      chunks.push({ script: textOf([...settings, unit]), shell, alone: { unit, settings: [...settings] } });
    } else {
      open.push(unit);
      if (!unit.isBackground && isSetting(unit.node)) settings.push(unit);
      else if (!splitter.isCut(unit) && (unit.isBackground || changesShell(unit.node))) canSplit = false;
      else if (isFree && settings.length === 0 && (stops(unit) || (open.length === 1 && splitter.isCut(unit)))) close();
    }
  }
  close();
  return chunks;
}
