import { forEachChild, parse, type Command, type SyntaxNode } from "unbash";
import { unwrapped } from "./wrappers.js";

export function childrenOf(node: SyntaxNode): SyntaxNode[] {
  const children: SyntaxNode[] = [];
  forEachChild(node, (child) => children.push(child));
  return children;
}

/** A node with all that it holds, in the order of the text. */
export function nodesIn(root: SyntaxNode): SyntaxNode[] {
  const nodes: SyntaxNode[] = [];
  const waiting = [root];
  for (let node = waiting.pop(); node !== undefined; node = waiting.pop()) {
    nodes.push(node);
    for (const child of childrenOf(node).reverse()) waiting.push(child);
  }
  return nodes;
}

/** A simple command's words, without their quotes. Nothing is expanded. A command that only sets variables has none. */
export function wordsOf({ name, args }: Command): string[] {
  return name === undefined ? [] : [name.value, ...args.map((arg) => (arg.type === "Word" ? arg.value : arg.text))];
}

/** The words of every simple command in a node, each starting at its program. */
export const commandsUnder = (root: SyntaxNode): string[][] =>
  nodesIn(root).flatMap((node) => (node.type === "Command" ? [unwrapped(wordsOf(node))] : []));

/** Every simple command of a script. */
export const commandsIn = (script: string): string[][] => commandsUnder(parse(script));

export const hasSyntaxError = (root: SyntaxNode): boolean =>
  nodesIn(root).some((node) => node.type === "Script" && Boolean(node.errors?.length));

export const hasBackgroundJob = (root: SyntaxNode): boolean =>
  nodesIn(root).some((node) => node.type === "Statement" && node.background);

/** Where a node's text ends, which for a command with a here-document is after that document. */
export const endOf = (root: SyntaxNode): number =>
  nodesIn(root).reduce(
    (end, node) => (node.type === "HereDoc" ? Math.max(end, node.closing?.end ?? node.body.end) : end),
    root.end,
  );

/** Whether a redirection opens a file for writing. `2>&1` does not. */
export function isWriting(node: SyntaxNode): boolean {
  if (node.type !== "Redirect" || !node.operator.includes(">")) return false;
  return !(node.operator === ">&" && /^(\d+-?|-)$/.test(node.target?.value ?? ""));
}
