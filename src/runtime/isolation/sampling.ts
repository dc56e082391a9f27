import { system } from "../../host/system/current.js";
import { isFreeToWrite } from "../../kernel/isolation/file-rules.js";
import { allowListAdvice } from "../../kernel/isolation/findings.js";
import { isSystemPort, isWithin } from "../../kernel/isolation/harmless.js";
import type { IsolationScope, ObservedAction } from "../../kernel/isolation/observations.js";
import type { UnitRecord } from "../../kernel/runs/records.js";
import type { ActiveRun } from "../runs/active-run.js";
import { refusalsIn } from "./cell-failures.js";
import type { Cell } from "./cell.js";
import { changesSince, CLOCK_SLACK_MS, snapshotCheckout } from "./checkout-watch.js";
import { watchNamedFiles } from "./named-files.js";
import type { Observer } from "./observer.js";
import type { ProjectText } from "./project-text.js";
import { Sampler } from "./sampler.js";
import { Tripwires } from "./tripwires.js";

function wasRunning({ startedAt, durationMs }: UnitRecord, atMs: number | undefined): boolean {
  const since = (atMs ?? NaN) - Date.parse(startedAt ?? "");
  return startedAt !== null && (atMs === undefined || (since >= -CLOCK_SLACK_MS && since <= durationMs));
}

/** Attributes a file change that no sample saw to the units that were running at the time. */
function suspectedWrite(cells: Cell[], path: string, atMs: number | undefined): { cell: Cell; action: ObservedAction } {
  const unitsOf = (cell: Cell): UnitRecord[] =>
    cell.run?.fold.record.units.filter((unit) => wasRunning(unit, atMs)) ?? [];
  const cell = cells.find((candidate) => unitsOf(candidate).length > 0) ?? (cells[0] as Cell);
  const names = [...new Set(cells.flatMap(unitsOf).map(({ name }) => `"${name}"`))];
  const actor = names.length > 0 ? `unit ${names.join(" or ")}` : "a service";
  return { cell, action: { type: "write", path, effect: "file", actor } };
}

function refusalsOf({ run, serviceLogs }: Cell): ObservedAction[] {
  const failed = run?.fold.record.units.filter(({ status }) => status === "failed") ?? [];
  const logs = [
    ...failed.flatMap(({ name, log }) => (log === null ? [] : { log, actor: `unit "${name}"` })),
    ...(failed.length === 0 ? [] : [...serviceLogs].map(([name, log]) => ({ log, actor: `service "${name}"` }))),
  ];
  return logs.flatMap(({ log, actor }) => refusalsIn(log, actor));
}

/**
 * Returns a function that lists warnings about local servers that got connections during the test, if the project's
 * files mention their port. No sample saw who connected, so this is a hint rather than a violation.
 */
function watchServers(scope: IsolationScope): (sampled: ObservedAction[][]) => string[] {
  const { recentConnections } = system.openFiles;
  const before = new Set(recentConnections().map(String));
  const isShared = (port: number): boolean =>
    !isSystemPort(port) && ![scope.allowedPorts, scope.containedPorts, scope.proxyPorts].flat().includes(port);
  const ports = scope.network === "private" ? [] : [...(scope.listeners?.keys() ?? [])].filter(isShared);
  return (sampled) => {
    const used = new Set(recentConnections().flatMap((pair) => (before.has(String(pair)) ? [] : pair)));
    const isFound = (port: number): boolean =>
      sampled.filter((ofCell) => ofCell.some((action) => action.type === "connect" && action.port === port)).length > 1;
    return ports.flatMap((port) => {
      const [place] = used.has(port) && !isFound(port) ? (scope.placesOf?.(port) ?? []) : [];
      return place === undefined
        ? []
        : `${place} names port ${port}, where ${scope.listeners?.get(port)} got connections during the test. If the cells made them, they share that server. ${allowListAdvice(scope, "ports", [port])}`;
    });
  };
}

/**
 * Starts observing without a tracer. It uses samples, tripwires, a comparison of the checkout before and after, and the
 * logs of failures.
 */
export async function startSampling(
  test: ActiveRun,
  cells: Cell[],
  scope: IsolationScope,
  project: ProjectText,
): Promise<Observer> {
  const before = snapshotCheckout(test);
  const changedNamedFiles = watchNamedFiles(test.workspace, project);
  const serverWarnings = watchServers(scope);
  const sampler = new Sampler(cells, scope);
  const tripwireSet = new Tripwires(test, (port, { remotePort }) =>
    sampler
      .sample()
      .some((handle) => handle.type === "connection" && handle.port === port && handle.localPort === remotePort),
  );
  // Set no tripwire on a usual port that a relay needs, and none at all for private networks, which cannot reach them.
  const spared = [...scope.allowedPorts, ...(scope.containedPorts ?? [])];
  const tripwires = scope.network === "private" ? [] : await tripwireSet.open(spared);
  sampler.start();
  return {
    tripwires,
    lookAtServices: () => void sampler.sample(),
    async finish() {
      sampler.stop();
      tripwireSet.release();
      const actions = new Map(cells.map((cell) => [cell, sampler.actionsOf(cell)]));
      const sampled = [...actions.values()].flat();
      for (const warning of serverWarnings([...actions.values()])) test.sayOnce("WARN", warning);
      const written = new Set(
        sampled.flatMap((action) => (action.type === "write" || action.type === "lock" ? action.path : [])),
      );
      const ownFolders = cells.flatMap(({ observation }) => observation.ownFolders);
      const isUnsampledSharedWrite = ({ path }: { path: string }): boolean =>
        !written.has(path) && !isFreeToWrite(path, ownFolders, scope);
      for (const { path, where } of changedNamedFiles().filter(isUnsampledSharedWrite)) {
        const advice = "If the cells write it, they share it: use $TMPDIR.";
        if (!isWithin(path, scope.checkout))
          test.sayOnce("WARN", `${where} names ${path}, which changed during the test. ${advice}`);
      }
      for (const { path, atMs } of changesSince(before, test).filter(isUnsampledSharedWrite)) {
        const { cell, action } = suspectedWrite(cells, path, atMs);
        actions.get(cell)?.push(action);
      }
      // A log does not say which program was refused. Take it from a sample of the same actor on that port in another
      // cell.
      const named = (refusal: ObservedAction): ObservedAction => {
        const twin = sampled.find(
          (action) =>
            action.type === "listen" &&
            "port" in refusal &&
            action.port === refusal.port &&
            action.actor === refusal.actor,
        );
        return { ...refusal, program: twin?.program };
      };
      return (cell) => [...(actions.get(cell) ?? []), ...refusalsOf(cell).map(named)];
    },
  };
}
