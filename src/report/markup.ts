import { withoutInvisibles } from "./terminal.js";

/** Colours, cursor movements and window titles. */
const TERMINAL_CODES = /\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)/g;

/**
 * Strips terminal codes from output. Of a line that was overwritten, as by a progress bar, only the last version stays.
 */
export function readableOutput(output: string): string {
  const lines = output.replace(TERMINAL_CODES, "").split("\n");
  const lastVersion = (line: string): string => line.split("\r").findLast((part) => part !== "") ?? "";
  return withoutInvisibles(lines.map(lastVersion).join("\n"));
}

export const readableName = (name: string): string => withoutInvisibles(name).replaceAll("\n", "\\n");

/** HTML that is safe as it is. Only `html` makes it, so that nothing reaches a page unescaped. */
class Markup {
  readonly source: string;
  constructor(source: string) {
    this.source = source;
  }
}

export type { Markup };
export type Content = Markup | string | number | false | null | undefined | Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (Array.isArray(content)) return content.map(render).join("");
  if (content === false || content === null || content === undefined) return "";
  // Escape newlines too, because a blank line would end a block of HTML inside Markdown.
  return withoutInvisibles(String(content)).replace(/[<>&"'\n]/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.map((part, index) => part.replace(/\s*\n\s*/g, " ") + render(contents[index])).join(""));
}
