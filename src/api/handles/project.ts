import { StringDecoder } from "node:string_decoder";
import type { LogChunk } from "../data.js";
import { bringDown } from "../day/down.js";
import { overviewOf } from "../day/overview.js";
import { asNixfiedError } from "../error.js";
import { describeProject } from "../project/describe.js";
import { declaredProject } from "../project/declared-project.js";
import { embeddedCaller } from "../project/embedded-caller.js";
import { ProjectLoader, type Caller } from "../project/loader.js";
import { listRuns, readRun } from "../runs/history.js";
import { readRunLogs, type LogPart } from "../runs/logs.js";
import { stopOneRun } from "../runs/stop.js";
import { listCheckouts } from "../slots/checkouts.js";
import { endFocus, focusOn } from "../slots/focus.js";
import { checkArguments, withCheckedArguments, type Signatures } from "./arguments.js";
import { call, checkAtLeast, guarded, withPublicErrors } from "./calls.js";
import { openSlotHandle } from "./slot.js";
import type { ProjectHandle, ProjectOptions, RunHistory } from "./types.js";

/** Decodes each unit's bytes by themselves, since a part may end in the middle of a character. */
async function* asChunks(parts: AsyncIterable<LogPart>): AsyncGenerator<LogChunk> {
  const decoders = new Map<string, StringDecoder>();
  for await (const { unit, bytes } of parts) {
    const decoder = decoders.get(unit) ?? new StringDecoder();
    decoders.set(unit, decoder);
    const text = bytes === undefined ? decoder.end() : decoder.write(bytes);
    if (text !== "") yield { unit, text };
  }
}

const HISTORY_METHODS: Signatures<RunHistory> = {
  list: [["limit"]],
  get: ["text"],
  logs: ["text", ["unit", "follow", "signal"]],
  stop: ["text", ["timeoutSec"]],
};

function runHistory(caller: Caller): RunHistory {
  return withCheckedArguments(HISTORY_METHODS, {
    list: ({ limit } = {}) =>
      call(caller, (loader) => {
        checkAtLeast(1, "limit", limit);
        return listRuns(loader, limit);
      }),
    get: (runId) => call(caller, async (loader) => (await readRun(loader, runId)).record),
    logs: (runId, options = {}) => withPublicErrors(asChunks(readRunLogs(new ProjectLoader(caller), runId, options))),
    stop: (runId, { timeoutSec } = {}) =>
      call(caller, async (loader) => {
        checkAtLeast(0, "timeoutSec", timeoutSec);
        const { stopped, refusal } = await stopOneRun(loader, runId, timeoutSec);
        if (refusal !== undefined) throw refusal;
        return stopped.length > 0;
      }),
  });
}

const PROJECT_METHODS: Signatures<ProjectHandle> = {
  ps: [["all"]],
  down: [["all", "timeoutSec"]],
  focus: ["text?"],
  slot: [["env", "slot", "excludeServices"]],
};

/** Opens the project that a command would find in `cwd`. It holds nothing open, so there is nothing to close. */
export async function openProject(options: ProjectOptions): Promise<ProjectHandle> {
  try {
    checkArguments("openProject", [["cwd", "env", "project", "onMessage"]], [options ?? null]);
    const onMessage = guarded(options.onMessage);
    const caller = embeddedCaller(options, { note: (level, text) => onMessage({ level, text }) }, declaredProject);
    await new ProjectLoader(caller).assets();
    return withCheckedArguments(PROJECT_METHODS, {
      describe: () => call(caller, describeProject),
      checkouts: () => call(caller, listCheckouts),
      ps: ({ all = false } = {}) => call(caller, (loader) => overviewOf(loader, { all })),
      down: ({ all = false, timeoutSec } = {}) =>
        call(caller, async (loader) => {
          checkAtLeast(0, "timeoutSec", timeoutSec);
          const { stopped, refusal } = await bringDown(loader, { all, timeoutSec });
          if (refusal !== undefined) throw refusal;
          return stopped;
        }),
      focus: (checkout) => call(caller, (loader) => focusOn(loader, checkout)),
      clearFocus: async () => void (await call(caller, endFocus)),
      runs: runHistory(caller),
      slot: (choice = {}) => openSlotHandle(caller, choice),
    });
  } catch (error) {
    throw asNixfiedError(error);
  }
}
