import { codedError, usageError } from "../../model/errors.js";
import type { FinishedRun, ServicesUp } from "../data.js";
import { bringUp } from "../day/up.js";
import type { Caller, ProjectLoader } from "../project/loader.js";
import { prepareRun } from "../runs/prepare.js";
import type { PreparedRun } from "../runs/prepared-run.js";
import { shardFor, targetNamed } from "../runs/request.js";
import { urlOfService } from "../services/url.js";
import { setUp } from "../setup/set-up.js";
import { describeSlot } from "../slots/describe.js";
import { followSlot, locateSlot } from "../slots/events.js";
import { withCheckedArguments, type Signatures } from "./arguments.js";
import { call, guarded, refuseIfAborted, withPublicErrors, withQuietControls, type QuietRequest } from "./calls.js";
import { serviceHandle } from "./service.js";
import type { SlotChoice, SlotHandle, SlotRunOptions, UpOptions } from "./types.js";

async function prepare(loader: ProjectLoader, id: string, options: SlotRunOptions): Promise<PreparedRun> {
  const { mode, args, only, ephemeral, freshData, force } = options;
  const target = targetNamed(await loader.assets(), id, mode);
  for (const name of ["shard", "shardTimes"] as const)
    if (typeof (options[name] ?? "") !== "string") throw usageError(`${name} must be a string`);
  const shard = shardFor(loader.caller, options);
  return prepareRun(loader, { target, args, only, shard, ephemeral, freshData, force });
}

async function run(loader: ProjectLoader, id: string, options: SlotRunOptions): Promise<FinishedRun> {
  const errors: FinishedRun["errors"] = [];
  const request: QuietRequest = { ...options, onError: ({ code, message }) => errors.push({ code, message }) };
  const prepared = await prepare(loader, id, options);
  return { ...(await withQuietControls(loader.caller.notifier, request, prepared.start)), errors };
}

async function up(loader: ProjectLoader, { services = [], signal }: UpOptions): Promise<ServicesUp> {
  if (!Array.isArray(services)) throw usageError("services must be a list of names");
  const outcome = await withQuietControls(loader.caller.notifier, { signal }, (controls) =>
    bringUp(loader, services, controls),
  );
  if (outcome.kind === "up") return outcome.result;
  throw outcome.kind === "stopped" ? codedError("aborted", "the call was aborted") : outcome.error;
}

const PLAN_OPTIONS = ["mode", "args", "only", "shard", "shardTimes", "ephemeral", "freshData"];
const SLOT_METHODS: Signatures<SlotHandle> = {
  setup: [["force", "dryRun", "signal"]],
  plan: ["text", PLAN_OPTIONS],
  run: ["text", [...PLAN_OPTIONS, "force", "onStart", "signal"]],
  events: [["signal"]],
  up: [["services", "signal"]],
  url: ["text?"],
  service: ["text"],
};

export async function openSlotHandle(outer: Caller, { env, slot, excludeServices }: SlotChoice): Promise<SlotHandle> {
  const variables = {
    ...(env !== undefined && { PROJECT_ENV: env }),
    ...(slot !== undefined && { NIX_ENV: String(slot) }),
  };
  const caller = { ...outer, env: { ...outer.env, ...variables }, excludeServices, choosesSlot: slot !== undefined };
  const address = await call(caller, async (loader) => {
    const found = await locateSlot(loader);
    const isAsAsked = (env ?? found.env) === found.env && (typeof slot !== "number" || slot === found.slot);
    if (isAsAsked) return found;
    throw usageError(`a call inside a run or a test slot keeps its slot, which is ${found.slot} (${found.env})`);
  });
  const ownRuns = new Set<string>();
  return withCheckedArguments(SLOT_METHODS, {
    describe: () => call(caller, describeSlot),
    setup: ({ force, dryRun, signal } = {}) =>
      call({ ...caller, isDry: dryRun }, (loader) =>
        withQuietControls(caller.notifier, { signal }, (controls) => setUp(loader, controls, { force })),
      ).finally(() => refuseIfAborted(signal)),
    plan: (target, options = {}) =>
      call({ ...caller, isDry: true }, async (loader) => {
        const prepared = await prepare(loader, target, options);
        return (await prepared.plan()).document;
      }),
    run(target, options = {}) {
      const onStart = (runId: string): void => {
        ownRuns.add(runId);
        guarded(options.onStart)(runId);
      };
      return call(caller, (loader) => run(loader, target, { ...options, onStart }));
    },
    events: ({ signal } = {}) => withPublicErrors(followSlot(address, ownRuns, signal)),
    up: (options = {}) => call(caller, (loader) => up(loader, options)),
    url: (service) => call(caller, (loader) => urlOfService(loader, service)),
    service: (name) => serviceHandle(caller, name),
  });
}
