import { posix } from "node:path";
import type { ParameterExpansionPart, ParsedScript, SyntaxNode, Word, WordPart } from "unbash";
import { childrenOf } from "../shell/syntax.js";
import { HOME, UNKNOWN } from "./paths.js";
import { valueIn, WORD_BREAK, type State } from "./state.js";

const BRACES = /\uE006(.*?)\uE007/s;
const MAX_WORDS = 64;

/** Multiplies a word by its brace expansions, which `Expander` has marked. */
function withoutBraces(text: string): string[] {
  let words = [text];
  while (BRACES.test(words[0] as string) && words.length <= MAX_WORDS) {
    const choices = (BRACES.exec(words[0] as string)?.[1] as string).split(",");
    words = words.flatMap((word) => choices.map((choice) => word.replace(BRACES, () => choice)));
  }
  return words.length > MAX_WORDS ? [UNKNOWN] : words;
}

/** Works out the values of words in one state of a shell. What cannot be known becomes `UNKNOWN`. */
export class Expander {
  private readonly state: State;
  /** Reads the script of a substitution, and returns what it prints. */
  private readonly substitute: (script: ParsedScript) => string;

  constructor(state: State, substitute: (script: ParsedScript) => string) {
    this.state = state;
    this.substitute = substitute;
  }

  /** The arguments that a word becomes. */
  words(word: Word): string[] {
    const words = withoutBraces(this.ofWord(word, false)).flatMap((text) => text.split(WORD_BREAK));
    return words.filter((text) => text !== "" || /^(""|''|"\$\{?\w+\}?")$/.test(word.text));
  }

  /** The value of a word that is not split, as on the right of an assignment. */
  text(word: Word): string {
    return this.ofWord(word, true).replaceAll(WORD_BREAK, " ");
  }

  joined(parts: readonly WordPart[], isQuoted = true): string {
    return parts.map((part) => this.ofPart(part, isQuoted)).join("");
  }

  /** Reads the substitutions in a node whose own value does not matter. */
  visit(node: SyntaxNode): string {
    if (node.type === "Script") this.substitute(node);
    else for (const child of childrenOf(node)) this.visit(child);
    return UNKNOWN;
  }

  private ofWord(word: Word, isQuoted: boolean): string {
    const text = word.parts === undefined ? word.value : this.joined(word.parts, isQuoted);
    return word.text.startsWith("~") ? text.replace(/^~[^/]*/, HOME) : text;
  }

  private ofPart(part: WordPart, isQuoted: boolean): string {
    const split = (text: string): string => (isQuoted ? text : text.replace(/\s+/g, WORD_BREAK));
    switch (part.type) {
      case "Literal":
      case "SingleQuoted":
      case "AnsiCQuoted":
        return part.value;
      case "DoubleQuoted":
      case "LocaleString":
        return this.joined(part.parts);
      case "SimpleExpansion":
        return split(valueIn(this.state, part.text.slice(1)) ?? UNKNOWN);
      case "ParameterExpansion":
        return split(this.ofParameter(part));
      case "CommandExpansion":
        return split(part.script === undefined ? UNKNOWN : this.substitute(part.script));
    }
    this.visit(part);
    if (part.type === "ArithmeticExpansion") return "0";
    if (part.type === "ProcessSubstitution") return "/dev/fd/63";
    if (part.type !== "BraceExpansion") return part.text;
    return /^\{[^{}$`'"~\\]*\}$/.test(part.text) ? `\uE006${part.text.slice(1, -1)}\uE007` : UNKNOWN;
  }

  private ofParameter(part: ParameterExpansionPart): string {
    const { parameter, prefix, index, operation } = part;
    const value = valueIn(this.state, parameter);
    if (index !== undefined) this.visit(index);
    if (prefix !== undefined) return this.visit(part);
    if (operation === undefined)
      return index?.text === "@" ? (value ?? UNKNOWN).replaceAll(" ", WORD_BREAK) : (value ?? UNKNOWN);
    if (operation.type === "Remove" && operation.operator + operation.operand.text === "%/*" && value?.includes("/"))
      return posix.dirname(value);
    if (operation.type !== "Default") return this.visit(operation);
    const operand = this.text(operation.operand);
    if (operation.operator.endsWith("?")) return value ?? UNKNOWN;
    if (operation.operator.endsWith("+")) return value === undefined ? UNKNOWN : value && operand;
    // A task is hermetic, so a variable that the step does not set has its default.
    return (operation.operator.startsWith(":") ? value || undefined : value) ?? operand;
  }
}
