import { isatty } from "node:tty";
import type { PastRun } from "../../api/runs/history.js";
import { writeAtomically } from "../../host/files.js";
import type { Outcome } from "../../report/failures.js";
import { pageOfRun } from "../../report/page/past-run.js";
import type { Terminal } from "../../report/terminal.js";

/** Writes a run's HTML page to stdout. If that is a terminal, it writes a file and prints the path instead. */
export function writePage(terminal: Terminal, run: PastRun, outcome: Outcome): void {
  const page = pageOfRun(run, outcome);
  if (!isatty(1)) return void terminal.stdout.write(page);
  writeAtomically(run.pageFile, page);
  terminal.print(run.pageFile);
}
