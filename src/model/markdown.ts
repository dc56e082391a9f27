/** Escapes control characters, so that the text stays on one line and cannot control a terminal. */
export const printable = (text: string): string =>
  text.replace(/[\x00-\x1f\x7f-\x9f]/g, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`);

/** Escapes a user's text, so that Markdown shows it as written. */
export const literal = (text: string): string => printable(text).replace(/[\\`*_[\]<>&~]/g, "\\$&");

export function code(text: string): string {
  const longestRun = (text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0);
  const fence = "`".repeat(longestRun + 1);
  const margin = longestRun > 0 ? " " : "";
  return fence + margin + printable(text) + margin + fence;
}

export const codeList = (texts: string[]): string => texts.map(code).join(", ");

/**
 * Makes a table of cells that are already Markdown. All columns but the last are padded, to read well in a terminal.
 */
export function table(head: string[], body: string[][]): string {
  const rows = [head, ...body].map((row) => row.map((cell) => cell.replaceAll("|", "\\|")));
  const widths = head.map((_, column) =>
    column === head.length - 1 ? 3 : rows.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 3),
  );
  return rows
    .toSpliced(
      1,
      0,
      widths.map((width) => "-".repeat(width)),
    )
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column] as number)).join(" | ")} |`)
    .join("\n");
}

export const page = (blocks: string[]): string => `${blocks.join("\n\n")}\n`;
