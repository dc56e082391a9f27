import { Writable } from "node:stream";
import { isMainThread } from "node:worker_threads";
import { newStopControl, type RunPresenter } from "../api/controls.js";
import { asNixfiedError } from "../api/error.js";
import { openProject, type SlotHandle } from "../api/index.js";
import { declaredProject } from "../api/project/declared-project.js";
import { embeddedCaller, type Place } from "../api/project/embedded-caller.js";
import { ProjectLoader } from "../api/project/loader.js";
import { prepareRun } from "../api/runs/prepare.js";
import { disturb, heal } from "../api/services/faults.js";
import { system } from "../host/system/current.js";
import type { Target } from "../kernel/runs/targets.js";
import { failureMessages } from "../report/failures.js";
import { rerunOf } from "../report/rerun.js";
import { RunReporter } from "../report/run-reporter.js";
import { runMessage } from "../report/summary.js";
import { Terminal } from "../report/terminal.js";
import { failuresOf } from "../report/unit-logs.js";
import { exitError } from "./call.js";
import type { Driver } from "./driver.js";
import type { RunOptions, RunResult } from "./test-slot.js";

const AT_LOAD = { setTimeout, setImmediate, Date };

/**
 * Whether the API can work in this thread just now. It cannot while a test fakes the clock, since it waits on timers.
 * On macOS it also changes folder for a moment to reach a socket, which a worker thread may not do.
 */
export function canCallApi(): boolean {
  const isUnchanged =
    AT_LOAD.setTimeout === setTimeout && AT_LOAD.setImmediate === setImmediate && AT_LOAD.Date === Date;
  // Jest runs a test's modules in a realm of their own, with a copy of `process` and other classes of errors.
  if (!(new URL("a:").searchParams instanceof Object)) return false;
  // The fake timers of vitest, jest and sinon have this property, also if they came before this module.
  return isUnchanged && !("clock" in setTimeout) && (isMainThread || system.canDialInWorkerThread);
}

/** Runs work on a terminal that only keeps what is printed. An error's message holds all of that, as a command's would. */
async function recording<Result>(
  what: string,
  work: (terminal: Terminal) => Promise<Result>,
): Promise<{ result: Result; printed: string }> {
  const chunks: Buffer[] = [];
  const stream = new Writable({
    write(chunk: Buffer, _encoding, done) {
      chunks.push(chunk);
      done();
    },
  });
  const terminal = new Terminal(true, { stdout: stream, stderr: stream });
  const printed = async (): Promise<string> => {
    await new Promise((resolve) => stream.end(resolve));
    return Buffer.concat(chunks).toString();
  };
  try {
    return { result: await work(terminal), printed: await printed() };
  } catch (cause) {
    const { message, exitCode, code } = asNixfiedError(cause);
    terminal.note("ERROR", message);
    throw exitError(what, { exitCode, code, printed: await printed() });
  }
}

/** Runs a task or a workflow, and prints what `nixfied run-task --json` would print besides its document. */
async function run(place: Place, target: Target, { args = [], excludeServices }: RunOptions): Promise<RunResult> {
  const { result, printed } = await recording(`nixfied run-${target.kind} ${target.id}`, async (terminal) => {
    const reporter = new RunReporter(terminal, { json: true, isOneTask: target.kind === "task" });
    const note = reporter.note.bind(reporter);
    const loader = new ProjectLoader({ ...embeddedCaller(place, { note }, declaredProject), excludeServices });
    const present: RunPresenter = (_target, _project, start) => start(reporter);
    const controls = { note, stop: newStopControl(), present, presentAside: present };
    const record = await (await prepareRun(loader, { target, args })).start(controls);
    if (target.kind === "task") return record;
    const style = { env: place.env, isFlake: false, named: place.project, args, isEarlierRun: false };
    const failures = failuresOf(record, rerunOf(record, (await loader.assets()).model, style));
    for (const message of [runMessage(record), ...failureMessages(failures)]) note(...message);
    return record;
  });
  return { ...result, output: printed };
}

/** Drives this package's own runtime in the test's process. The variables of `place` lead to the slot. */
export function apiDriver(place: Place): Driver {
  async function inSlot<Result>(what: string, work: (slot: SlotHandle) => Promise<Result>): Promise<Result> {
    const { result } = await recording(`nixfied ${what}`, async (terminal) => {
      const project = await openProject({ ...place, onMessage: ({ level, text }) => terminal.note(level, text) });
      return work(await project.slot());
    });
    return result;
  }
  return {
    operate: (service, op) => inSlot(`svc ${service} ${op}`, async (slot) => void (await slot.service(service)[op]())),
    snapshot: (service, name) =>
      inSlot(`svc ${service} snapshot -- ${name}`, (slot) => slot.service(service).snapshot(name)),
    rollback: (service, name) =>
      inSlot(`svc ${service} rollback -- ${name}`, async (slot) => void (await slot.service(service).rollback(name))),
    async fault(fault, service) {
      await recording(`nixfied fault ${fault.kind} ${service ?? ""}`.trimEnd(), async (terminal) => {
        const loader = new ProjectLoader(
          embeddedCaller(place, { note: (level, text) => terminal.note(level, text) }, declaredProject),
        );
        await (fault.kind === "heal" ? heal(loader, service) : disturb(loader, service ?? "", fault));
      });
    },
    servicesOf: (task) => inSlot(`run-task ${task} --dry-run`, async (slot) => (await slot.plan(task)).services),
    run: (target, options) => run(place, target, options),
    log: (service, lines) =>
      inSlot(`svc ${service} log`, async (slot) => {
        let text = "";
        for await (const part of slot.service(service).logs({ lines })) text += part;
        return text;
      }),
  };
}
