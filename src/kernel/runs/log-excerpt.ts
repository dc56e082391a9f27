const MAX_COLUMNS = 400;
/** How many frames of a stack trace to keep. More would push the error message out of a short excerpt. */
const KEPT_FRAMES = 2;

/** Matches a line of a stack trace from JavaScript, the JVM, .NET, Ruby, Python, Rust, Go, Elixir or PHP. */
const STACK_FRAME =
  /^\s+(at \S|from \S+:\d+|File ".*", line \d+|\d+: +\S|\u276f .*:\d+|# \S+:\d+|\(\w+ [\d.]+\) \S+:\d+|\/\S+\.go:\d+)|^#\d+ \S/;
/** Python prints a frame's source code on the next line, so that line counts as a part of the stack too. */
const isFrame = (line: string, previous = ""): boolean =>
  STACK_FRAME.test(line) || (/^\s+File "/.test(previous) && line.startsWith("    "));

/** Matches a file's row in the coverage table of Istanbul and c8, of Node's test runner, or of coverage.py. */
const COVERAGE_ROW = /(\| +\d+(\.\d+)? ){3}\||\.py( +\d+){2,4} +\d+%/;

/**
 * The last lines of a log, for an error message. A long stack trace or coverage table is folded, so that the cause above
 * it stays in.
 */
export function logExcerpt(lines: string[], count: number): string[] {
  const kept: string[] = [];
  let frames = 0;
  let rows = 0;
  for (const [index, line] of lines.entries()) {
    frames = isFrame(line, lines[index - 1]) ? frames + 1 : 0;
    rows = COVERAGE_ROW.test(line) ? rows + 1 : 0;
    if (rows > 2) kept[kept.length - 1] = `    ... ${rows - 1} more rows of coverage`;
    else if (frames <= KEPT_FRAMES + 1) kept.push(line);
    else kept[kept.length - 1] = `    ... ${frames - KEPT_FRAMES} more lines of the stack`;
  }
  return kept.slice(-count).map((line) => (line.length > MAX_COLUMNS ? `${line.slice(0, MAX_COLUMNS)}...` : line));
}
