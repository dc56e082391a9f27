import { isatty } from "node:tty";
import { stoppedExitCode, type StopControl } from "../../api/controls.js";
import type { CheckoutOverview } from "../../api/data.js";
import { overviewOf } from "../../api/day/overview.js";
import { sleep } from "../../host/wait.js";
import { checkoutTable } from "../../report/checkout-table.js";
import type { Handler, Invocation } from "../invocation.js";

const WATCH_PAUSE_MS = 1000;

/** Draws the table in place, cut to the terminal's size. What was on the screen before stays. */
function drawInPlace({ terminal }: Invocation, lines: string[]): void {
  const room = Math.max((process.stdout.rows || 24) - 1, 2);
  const shown = lines.length <= room ? lines : [...lines.slice(0, room - 1), `and ${lines.length - room + 1} more`];
  terminal.stdout.showBeneath(shown.map((line) => line.slice(0, (process.stdout.columns || 80) - 1)));
}

/** In a pipe, it prints again only when something other than the memory has changed. */
async function watch(invocation: Invocation, stop: StopControl): Promise<number> {
  const { args, env, json, loader, terminal } = invocation;
  const all = args.has("all");
  const isInPlace = !json && isatty(1) && env.TERM !== "dumb";
  const ending = new AbortController();
  stop.onRequest(() => ending.abort());
  terminal.onReaderGone(() => ending.abort());
  let checkouts: CheckoutOverview[] = [];
  for (let printed = ""; !ending.signal.aborted; await sleep(WATCH_PAUSE_MS, ending.signal)) {
    checkouts = await overviewOf(loader, { all, warns: printed === "" });
    const facts = JSON.stringify(checkouts.map((checkout) => ({ ...checkout, memoryBytes: 0 })));
    if (isInPlace) drawInPlace(invocation, checkoutTable(checkouts, all));
    else if (facts !== printed)
      terminal.print(json ? JSON.stringify({ checkouts }) : `${checkoutTable(checkouts, all).join("\n")}\n`);
    printed = facts;
  }
  if (isInPlace) terminal.print(checkoutTable(checkouts, all).join("\n"));
  return stoppedExitCode(stop) ?? 0;
}

export const ps: Handler = async (invocation) => {
  const { args, loader } = invocation;
  if (args.has("watch")) return invocation.stoppable(({ stop }) => watch(invocation, stop));
  const all = args.has("all");
  const checkouts = await overviewOf(loader, { all });
  invocation.report({ checkouts }, () => checkoutTable(checkouts, all));
  // The table has no room for the cause, which the JSON has as `detail`.
  for (const { name, services } of invocation.json ? [] : checkouts)
    for (const { name: service, status, detail } of services)
      if (detail && (status === "failed" || status === "unhealthy"))
        invocation.terminal.note("WARN", `${service} of ${name} is ${status}: ${detail}`);
  const listed = checkouts.flatMap(({ runs }) => runs);
  const elsewhere = new Map(listed.flatMap(({ waitsFor = [] }) => waitsFor.map((run) => [run.runId, run] as const)));
  for (const { runId, target, checkout } of invocation.json ? [] : elsewhere.values())
    if (!listed.some((run) => run.runId === runId))
      invocation.terminal.note("INFO", `ahead in the queue is run ${runId} (${target}) of ${checkout}`);
  return 0;
};
