import { debug } from "../../host/debug.js";
import type { EventBody } from "../../kernel/runs/events.js";
import { failureHints, listenerFacts } from "../../kernel/runs/failure-hints.js";
import { hiddenVariables } from "../../kernel/variables/hermetic.js";
import type { PlannedUnit } from "../../kernel/runs/plan.js";
import { Scheduler, type Action, type Input } from "../../kernel/runs/scheduler.js";
import { asUserError } from "../../model/errors.js";
import type { Service } from "../../model/types.js";
import { outerPackagesOf } from "../workspace/outer-packages.js";
import { queuedUnitsOf, QueuePlace } from "../queue/place.js";
import { exportsIn } from "../services/exports.js";
import { ServiceHolds } from "../services/holds.js";
import { environmentFor } from "../workspace/variables.js";
import type { ActiveRun } from "./active-run.js";
import { AttemptLauncher, type Attempt, type RunRequest } from "./attempts.js";

/**
 * A failed service fails only the units that require it. A failed precondition, such as a taken port, fails the run.
 */
function reportServiceFailure(run: ActiveRun, name: string, error: unknown): void {
  const failed = asUserError(error);
  if (failed.exitCode === 1) run.reportError(failed);
  else run.fault(failed);
  const { command, passThroughEnv } = run.workspace.assets.model.services[name] as Service;
  if (command === null) return;
  const scope = { hermetic: true, passThroughEnv, env: {}, services: [], derived: {}, pathPrefix: [] };
  const hidden = hiddenVariables(run.workspace.caller, environmentFor(run.workspace, () => ({}), scope).variables);
  const text = `${command}\n${failed.message}`;
  for (const hint of failureHints(`service "${name}"`, {
    text,
    hidden,
    network: run.workspace.context.network,
    lacks: run.lacks(),
    listeners: listenerFacts(run.workspace.assets, name),
  }))
    run.sayOnce(...hint);
}

/** Carries out the scheduler's actions, and tells it what came of them. */
export async function executePlan(run: ActiveRun, request: RunRequest): Promise<void> {
  const { plan, observer, stop, id: runId } = run;
  const exportsOf = await exportsIn(run.workspace);
  const audited = request.audit ? new (await import("./audited-units.js")).AuditedUnits(run) : undefined;
  const launcher = new AttemptLauncher(run, request, exportsOf, audited?.audit);
  const heavy = new Set(queuedUnitsOf(run.workspace, plan).map(({ name }) => name));
  const place = heavy.size === 0 ? undefined : (run.place ?? new QueuePlace(run.workspace, runId, plan.target.id));
  const scheduler = new Scheduler(audited?.audit.isSerial ? { ...plan, workers: 1 } : plan, launcher.cacheable, {
    heavy,
    isAdmitted: run.place !== undefined,
    hasFreshServices: run.session.entry.isBorrowed === true,
  });
  const forcedBy = request.audit ? "--audit" : request.force ? "--force" : undefined;
  const cached =
    launcher.cacheable.size === 0
      ? undefined
      : new (await import("./cached-units.js")).CachedUnits(run, launcher, exportsOf, forcedBy);
  const attempts = new Map<string, Attempt>();
  const pauses = new Map<string, NodeJS.Timeout>();
  let holds: ServiceHolds | undefined;
  let isOver = false;
  let hasStopped = false;
  let finish: () => void;
  const finished = new Promise<void>((resolve) => (finish = resolve));

  function eventsOf(action: Action): EventBody[] {
    if (action.type === "end-unit") {
      const restored = action.outcome.cached && cached?.restored.get(action.unit.name);
      return [{ type: "unit.ended", runId, unit: action.unit.name, ...action.outcome, ...restored }];
    }
    if (action.type !== "start-attempt") return [];
    return [
      {
        type: "unit.started",
        runId,
        unit: action.unit.name,
        attempt: action.attempt,
        log: launcher.logOf(action.unit),
      },
    ];
  }

  function serviceFailed(service: string, error: unknown): void {
    if (isOver) return;
    reportServiceFailure(run, service, error);
    feed({ type: "service-failed", service });
  }

  function startAttempt(unit: PlannedUnit, number: number): Attempt {
    const launch = (): Attempt => launcher.start(unit, number);
    const start = (): Attempt => audited?.start(unit, number, launch) ?? launch();
    return cached?.start(unit, number, start) ?? start();
  }

  async function awaitPlace(own: QueuePlace): Promise<void> {
    // The scheduler's other actions come first.
    await Promise.resolve();
    try {
      if (!isOver) await own.wait(own.join(), observer);
    } catch (error) {
      run.fault(error);
      carryOut([]);
    }
    feed({ type: "admitted" });
  }

  function perform(action: Action): void {
    debug(
      `run ${runId}: ${action.type} ${"unit" in action ? action.unit.name : "service" in action ? action.service : ""}`,
    );
    switch (action.type) {
      case "start-service": {
        // Read the service's variables again once it is ready, because a server that was already up keeps its old
        // login.
        const ready = (holds as ServiceHolds)
          .acquire(action.service)
          .then(async () => launcher.useExports(await exportsIn(run.workspace)));
        return void (run.siblings?.awaitService(action.service, ready) ?? ready).then(
          () => feed({ type: "service-ready", service: action.service }),
          (error: unknown) => serviceFailed(action.service, error),
        );
      }
      case "join-queue":
        return void awaitPlace(place as QueuePlace);
      case "leave-queue":
        return place?.leave();
      case "look-up":
        return void cached
          ?.lookUp(action.unit)
          .then((isHit) => feed({ type: "looked-up", unit: action.unit.name, isHit }));
      case "abort-look-up":
        return cached?.abort(action.unit);
      case "start-attempt": {
        const attempt = startAttempt(action.unit, action.attempt);
        attempts.set(action.unit.name, attempt);
        return void attempt.ended.then((result) => feed({ type: "attempt-ended", unit: action.unit.name, ...result }));
      }
      case "pause": {
        const { unit, seconds, exitCode } = action;
        observer.note(
          "WARN",
          `${unit.name} failed with exit code ${exitCode}; trying again${seconds > 0 ? ` in ${seconds}s` : ""}`,
        );
        return void pauses.set(
          unit.name,
          setTimeout(() => feed({ type: "pause-ended", unit: unit.name }), seconds * 1000),
        );
      }
      case "abort":
        return attempts.get(action.unit.name)?.abort();
      case "end-unit":
        attempts.delete(action.unit.name);
        cached?.end(action.unit);
        return clearTimeout(pauses.get(action.unit.name));
      case "finish":
        isOver = true;
        return finish();
    }
  }

  function carryOut(actions: Action[]): void {
    run.record(actions.flatMap(eventsOf));
    actions.forEach(perform);
    // Stop after an error such as a full disk, because further units would lose their records too.
    if (run.faultCode !== undefined && !hasStopped) feed({ type: "stop" });
  }

  function feed(input: Input): void {
    hasStopped ||= input.type === "stop";
    carryOut(scheduler.step(input));
  }

  if (plan.services.length > 0) {
    const owner = run.serviceHolder ?? run.session.entry;
    holds = new ServiceHolds(run.workspace, owner, observer, (service, error) =>
      error === undefined ? feed({ type: "service-stopped", service }) : serviceFailed(service, error),
    );
  }
  const stopListening = stop.onRequest(() => {
    observer.note(
      "INFO",
      stop.isUrgent ? "stopping at once" : `stopping on ${stop.signal}; a second Ctrl-C skips the grace period`,
    );
    feed({ type: "stop" });
  });
  void run.session.network?.lost.then((cause) => {
    if (isOver) return;
    run.fault(cause);
    carryOut([]);
  });
  feed({ type: stop.signal === undefined ? "begin" : "stop" });
  await finished;
  place?.leave();
  stopListening();
  cached?.close();
  audited?.close();
  const outerPackages = outerPackagesOf(run.workspace.context);
  if (outerPackages !== undefined && run.workspace.project.parent === undefined) {
    run.sayOnce(
      "WARN",
      `this checkout lacks packages that ${outerPackages} has, so Node loads the outer checkout's code in their place. Install the packages here.`,
    );
  }
  // A unit may fail on a cut connection before we hear that its relay or network was killed. Ask now, so that the run
  // names that cause.
  if (run.session.network !== undefined && run.fold.record.units.some(({ status }) => status !== "passed"))
    await Promise.all([run.session.network.refresh(), holds?.catchUp()]).catch((error: unknown) => run.fault(error));
  await holds?.close({ keepsHolding: run.serviceHolder !== undefined });
}
