import { After, AfterAll, Before, setDefaultTimeout, setWorldConstructor, Status } from "@cucumber/cucumber";
import { HANDLED_SIGNALS, STOP_EXIT_CODES } from "../src/kernel/runs/verdict.js";
import { attachEvidence, closeScenario } from "./closing.js";
import { reasonToSkip } from "./support/needs.js";
import { PATIENCE_MS } from "./support/waiting.js";
import { servicesToProxy } from "./vocabulary/faults.js";
import { noteEarlierMail } from "./vocabulary/mail.js";
import { checkParameters, closeWorkerSlot, workerSlot } from "./worker-slot.js";
import { NixfiedWorld } from "./world.js";

const CLOSING_MS = 120_000;
/**
 * Opening a scenario needs no timeout: waiting for a slot, starting a service and running a task each have their own.
 */
const NO_LIMIT = -1;
/**
 * The events that interrupt a suite, with their exit codes. A worker gets `disconnect` when cucumber's main process
 * dies. Only workers listen for it, because listening would keep any other process alive.
 */
const INTERRUPTIONS = {
  ...Object.fromEntries(HANDLED_SIGNALS.map((signal) => [signal, STOP_EXIT_CODES[signal]])),
  ...(process.env.CUCUMBER_PARALLEL === "true" && { disconnect: 1 }),
};

setWorldConstructor(NixfiedWorld);
setDefaultTimeout(PATIENCE_MS + 15_000);

let open: { world: NixfiedWorld; closing?: Promise<void> } | undefined;
let interruption: Promise<never> | undefined;

function close(onFault: () => unknown): Promise<void> | undefined {
  return open && (open.closing ??= closeScenario(open.world, onFault));
}

/** Cleans up and exits. A scenario's commands run detached, so Ctrl-C does not reach them by itself. */
async function interrupt(exitCode: number): Promise<never> {
  process.on("error", () => undefined); // Reporting to cucumber's main process fails once that has gone.
  if (open !== undefined) open.world.isInterrupted = true;
  await close(() => undefined)?.catch(() => undefined);
  await closeWorkerSlot().catch(() => undefined);
  process.exit(exitCode);
}

let isListening = false;

function listenForInterruptions(): void {
  if (isListening) return;
  isListening = true;
  for (const [event, exitCode] of Object.entries(INTERRUPTIONS)) {
    process.on(event, () => void (interruption ??= interrupt(exitCode)));
  }
}

Before({ name: "open the scenario", timeout: NO_LIMIT }, async function (this: NixfiedWorld, { pickle }) {
  listenForInterruptions();
  await interruption;
  open = { world: this };
  checkParameters(this.parameters);
  const tags = pickle.tags.map(({ name }) => name);
  const needs = tags.flatMap((tag) => /^@needs-(.+)/.exec(tag)?.[1] ?? []);
  const reasons = needs.flatMap((name) => reasonToSkip(name) ?? []);
  const wantsSlot = this.parameters.project !== undefined && reasons.length === 0;
  const isFresh = tags.includes("@fresh-data");
  await this.open(wantsSlot ? await workerSlot(this.parameters, isFresh, servicesToProxy(pickle.steps)) : undefined);
  await noteEarlierMail(this);
  if (reasons.length === 0) return undefined;
  this.attach(`SKIP: ${reasons.join("; ")}`);
  return "skipped";
});

After({ name: "leave nothing behind", timeout: CLOSING_MS }, async function (this: NixfiedWorld, { result }) {
  await interruption;
  const hasFailed = result?.status === Status.FAILED;
  try {
    if (hasFailed) await attachEvidence(this);
  } finally {
    await close(() => hasFailed || attachEvidence(this));
  }
});

AfterAll({ timeout: CLOSING_MS }, closeWorkerSlot);
