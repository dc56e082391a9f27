// The tools of `nixfied mcp`. Each answers in text, because some clients drop what stands beside structured content.
import { statSync } from "node:fs";
import { bringDown } from "../api/day/down.js";
import { overviewOf } from "../api/day/overview.js";
import { bringUp } from "../api/day/up.js";
import { withQuietControls } from "../api/handles/calls.js";
import { embeddedCaller } from "../api/project/embedded-caller.js";
import { ProjectLoader, type Caller } from "../api/project/loader.js";
import { detach } from "../api/runs/detach.js";
import { listRuns } from "../api/runs/history.js";
import { runLogWindows, serviceLogWindow } from "../api/runs/log-windows.js";
import { isServiceName } from "../api/runs/logs.js";
import { commandWordsFor } from "../api/runs/request.js";
import { waitForRun } from "../api/runs/wait.js";
import { projectCommands } from "../kernel/runs/targets.js";
import { asUserError, failure, usageError } from "../model/errors.js";
import { checkoutTable } from "../report/checkout-table.js";
import { windowsAsText } from "../report/log-windows.js";
import { serviceTable } from "../report/service-table.js";
import type { Message } from "../report/summary.js";
import { messageLines } from "../report/terminal.js";
import { failuresOf } from "../report/unit-logs.js";
import { endingMessages, progressOf } from "../report/waited.js";
import { bounded, PATIENCE_SEC, within } from "./answer.js";

export interface ToolInput {
  cwd: string;
  services?: string[];
  target?: string;
  mode?: string;
  args?: string[];
  runId?: string;
  timeoutSec?: number;
  name?: string;
  unit?: string;
  search?: string;
  lines?: number;
}

export interface Answer {
  text: string;
  isError?: boolean;
}

export interface Host extends Pick<Caller, "source" | "env"> {
  /** The words that start the command, for a run that must outlast this server. */
  program: [string, ...string[]];
  /** Aborts when the server ends. */
  ending: AbortSignal;
}

interface Call {
  loader: ProjectLoader;
  host: Host;
  /** The seconds that are left for an answer. */
  secondsLeft(): number;
}

export interface Tool {
  description: string;
  properties: Record<string, object>;
  required?: string[];
  isReadOnly?: boolean;
  /** True if the work may outlast the answer, so that the same call joins it instead of beginning it again. */
  isResumed?: boolean;
  answer(input: ToolInput, call: Call): Promise<Answer>;
}

const asText = (messages: Message[]): string => messages.map((message) => messageLines(...message)).join("");
const text = (description: string): object => ({ type: "string", minLength: 1, description });
const texts = (description: string): object => ({ type: "array", items: { type: "string" }, description });
const TIMEOUT = {
  type: "number",
  minimum: 0,
  description: `How long to wait. At most, and by default, ${PATIENCE_SEC}.`,
};

async function awaitRun(
  runId: string,
  { timeoutSec = Infinity }: ToolInput,
  { loader, secondsLeft }: Call,
): Promise<Answer> {
  const waited = await waitForRun(loader, runId, { timeoutSec: Math.min(timeoutSec, secondsLeft()) });
  if (!waited.hasEnded) {
    const progress = progressOf(waited.runId, waited.run?.record, waited.ahead);
    return { text: `${progress}. It has no result yet: call "wait" with the runId ${waited.runId}.` };
  }
  const { record } = waited.run;
  const messages = endingMessages(record, waited.errors, failuresOf(record, undefined));
  return { text: `run ${record.runId}\n${asText(messages)}`, isError: record.status !== "passed" };
}

export const TOOLS: Record<string, Tool> = {
  status: {
    description:
      "Lists the project's checkouts with their services, URLs and runs, and what can be run. A star marks yours.",
    properties: {},
    isReadOnly: true,
    async answer(_input, { loader }) {
      const checkouts = await overviewOf(loader, { all: false });
      const own = checkouts.filter(({ isCurrent }) => isCurrent);
      const troubles = own.flatMap(({ services }) => services.filter(({ detail }) => detail !== ""));
      const runs = (await listRuns(loader, 3)).map(({ runId, target, status }) => `${runId} (${target}) ${status}`);
      const lines = [
        `Targets for "run": ${[...projectCommands(await loader.assets()).keys()].join(", ") || "none"}`,
        `Latest runs here: ${runs.join("; ") || "none"}`,
        ...troubles.map(({ name, status, detail }) => `${name} is ${status}: ${detail}`),
        ...checkoutTable([...own, ...checkouts.filter(({ isCurrent }) => !isCurrent)], false),
      ];
      return { text: lines.join("\n") };
    },
  },
  up: {
    description:
      "Starts this checkout's application and servers on its own ports and data, and gives their URLs. They stay up.",
    properties: { services: texts("Only these, and what they need. Default: all.") },
    isResumed: true,
    async answer({ services = [] }, { loader, host }) {
      const outcome = await withQuietControls(loader.caller.notifier, { signal: host.ending }, (controls) =>
        bringUp(loader, services, controls),
      );
      if (outcome.kind === "up") return { text: serviceTable(outcome.result.services).join("\n") };
      throw outcome.kind === "stopped" ? failure("it was stopped") : outcome.error;
    },
  },
  down: {
    description: "Stops this checkout's services and runs, and no other's. The data stays.",
    properties: {},
    isResumed: true,
    async answer(_input, { loader }) {
      const { stopped, refusal } = await bringDown(loader, { all: false });
      if (refusal !== undefined) throw refusal;
      const names = [...stopped.services.map(({ name }) => name), ...stopped.runs.map(({ runId }) => `run ${runId}`)];
      return { text: names.length > 0 ? `stopped: ${names.join(", ")}` : "nothing was running" };
    },
  },
  run: {
    description:
      'Runs a task or workflow that the project declares, such as "test" or "ci", with the servers that it needs. A long run goes on in the background: then call "wait".',
    properties: {
      target: text('A command such as "test", or an id such as "task.lint". "status" lists them.'),
      args: texts("Arguments for the task's command, such as one test file."),
      mode: text("Chooses among the workflows of a command."),
      timeoutSec: TIMEOUT,
    },
    required: ["target"],
    async answer(input, call) {
      const { target = "", mode, args = [] } = input;
      const words = commandWordsFor(await call.loader.assets(), target, mode);
      const { runId } = await detach(call.loader, [...call.host.program, ...words, "--", ...args]);
      return awaitRun(runId, input, call);
    },
  },
  wait: {
    description:
      "Waits for a run. Gives its result, with each failed unit and the end of its log, or says how far it is.",
    properties: { runId: text("The run's id."), timeoutSec: TIMEOUT },
    required: ["runId"],
    isReadOnly: true,
    answer: (input, call) => awaitRun(input.runId ?? "", input, call),
  },
  logs: {
    description: "Gives the last lines of a service's log, or of a run's.",
    properties: {
      name: text("A service's name, or a run's id."),
      unit: text("One unit of the run. Default: the failed ones, or else all."),
      search: text("Only the lines with this text, in any case."),
      lines: { type: "integer", minimum: 1, maximum: 1000, description: "Default: 50." },
    },
    required: ["name"],
    isReadOnly: true,
    async answer({ name = "", unit, search, lines = 50 }, { loader }) {
      const isService = await isServiceName(loader, name);
      if (isService && unit !== undefined) throw usageError(`"${name}" is a service, and only a run has units`);
      const windows = isService
        ? [await serviceLogWindow(loader, name, { lines, search })]
        : await runLogWindows(loader, name, { lines, search, unit });
      return { text: windowsAsText(windows, search) };
    },
  },
};

/** The calls whose work is still going. */
const underWay = new Map<string, Promise<Answer>>();

async function begin(tool: Tool, input: ToolInput, host: Host): Promise<Answer> {
  const deadline = Date.now() + PATIENCE_SEC * 1000;
  const warnings: Message[] = [];
  const notifier: Caller["notifier"] = {
    note: (level, message) => void (level === "WARN" && warnings.push([level, message])),
  };
  try {
    const caller = embeddedCaller({ cwd: input.cwd, env: host.env }, notifier, host.source);
    if (!statSync(caller.cwd, { throwIfNoEntry: false })?.isDirectory())
      throw usageError(`cwd: ${caller.cwd} is no folder`);
    const secondsLeft = (): number => (deadline - Date.now()) / 1000;
    const loader = new ProjectLoader(caller);
    if (!(await loader.isInCheckout())) throw usageError(`cwd: ${caller.cwd} is no checkout of this flake`);
    const answer = await tool.answer(input, { loader, host, secondsLeft });
    return { ...answer, text: asText(warnings) + answer.text };
  } catch (error) {
    return { text: asText([...warnings, ["ERROR", asUserError(error).message]]), isError: true };
  }
}

export async function callTool(name: string, input: ToolInput, host: Host): Promise<Answer> {
  const tool = TOOLS[name] as Tool;
  const key = JSON.stringify([name, input]);
  const work = underWay.get(key) ?? begin(tool, input, host);
  if (tool.isResumed) {
    underWay.set(key, work);
    // Once the work has ended, a later call must look again, since much may have happened since.
    void work.then(() => underWay.delete(key));
  }
  const late = `"${name}" has not finished after ${PATIENCE_SEC} seconds, and goes on. ${tool.isResumed ? "Call it again to wait for it." : 'Call "status".'}`;
  const answer = (await within(PATIENCE_SEC + 2, work)) ?? { text: late };
  return { ...answer, text: bounded(answer.text.trimEnd()) };
}

/** Waits for the work that is under way, which `ending` has asked to stop. */
export const toolsAtRest = (): Promise<unknown> => Promise.all(underWay.values());
