// A line that is shown among those of other commands may have colours and links, but must not act on the screen.

/** An escape sequence: a control sequence, a string such as a title, or a short one such as the full reset. */
const ESCAPE = /\x1b(?:\[[0-?]*[ -/]*[@-~]?|[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)?|[ -/]*[0-~]?)/g;
const HARMLESS = /^\x1b(?:\[[\d;:]*m|\]8;[^\x07\x1b]*(?:\x07|\x1b\\))$/;
const COLOUR = /\x1b\[[\d;:]*m/;
const ENDS_RESET = /\x1b\[0*m[^\x1b]*$/;

/** Removes what would clear the screen or move the cursor from whole lines. */
export function withoutScreenControls(lines: string): string {
  return lines.includes("\x1b") ? lines.replace(ESCAPE, (escape) => (HARMLESS.test(escape) ? escape : "")) : lines;
}

/**
 * Makes whole lines fit for a terminal on which they stand behind a prefix. Of a line that was drawn over, as a progress
 * bar is, the last drawing stays. No colour lasts into the next line, which may be another command's.
 */
export function forSharedTerminal(lines: string): string {
  if (!/[\r\x1b]/.test(lines)) return lines;
  const fit = (line: string): string => {
    const last = line.split("\r").findLast((part) => part.replace(ESCAPE, "") !== "") ?? "";
    return COLOUR.test(last) && !ENDS_RESET.test(last) ? `${last}\x1b[0m` : last;
  };
  return lines.split("\n").map(fit).join("\n");
}
