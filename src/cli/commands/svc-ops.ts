// The ops of `svc`: the flags that each takes, and what it prints.
import { stoppedExitCode } from "../../api/controls.js";
import type { LifecycleOp } from "../../api/services/lifecycle.js";
import type { SlotService } from "../../api/services/slot-service.js";
import { describePorts } from "../../kernel/services/endpoints.js";
import { usageError } from "../../model/errors.js";
import { SNAPSHOT_OPS } from "../../model/snapshot-ops.js";
import { alignColumns } from "../../report/text.js";
import type { Invocation } from "../invocation.js";
import { showingRuns } from "../running/start-run.js";
import type { OptionName } from "../table/options.js";
import { probeOne } from "./probe.js";
import { reportLog } from "./service-log.js";

export interface Op {
  options: OptionName[];
  takesArguments?: boolean;
  run(invocation: Invocation, service: SlotService, words: string[]): Promise<number>;
}

const ACTING: OptionName[] = ["summary", "dry-run"];

function lifecycleOp(op: LifecycleOp, options: OptionName[]): Op {
  return {
    options: [...options, ...ACTING, "json"],
    async run(invocation, service) {
      const { terminal, args, json } = invocation;
      terminal.keepsStdoutClear ||= service.isNested;
      const exitCode = await showingRuns(invocation, async (controls) => {
        const record = await service.change(op, args.text("source"), controls);
        return record === undefined ? (stoppedExitCode(controls.stop) ?? 0) : (record.exitCode ?? 1);
      });
      if (json) terminal.json(await service.status());
      return exitCode;
    },
  };
}

async function reportStatus({ terminal, json }: Invocation, service: SlotService): Promise<number> {
  const report = await service.probedStatus();
  const { name, status, source, pid, ports, detail } = report;
  const isUp = status === "up" || status === "external";
  const facts = [
    `source ${source}`,
    ...(Object.keys(ports).length > 0 ? [describePorts(ports)] : []),
    ...(pid === null ? [] : [`pid ${pid}`]),
  ];
  const sentence = `service ${name} is ${status} (${facts.join(", ")})${detail && `: ${detail}`}`;
  if (json) terminal.json(report);
  else terminal.note(isUp ? "OK" : "INFO", sentence);
  return isUp ? 0 : 1;
}

const RUN_HERE: Op = {
  options: [...ACTING, "json"],
  async run(invocation, service) {
    const { terminal, json } = invocation;
    terminal.keepsStdoutClear = true;
    const exitCode = await showingRuns(invocation, async (controls) => {
      const code = await service.runHere([0, json ? 2 : 1, 2], controls);
      return stoppedExitCode(controls.stop) ?? code;
    });
    if (json) terminal.json({ ...(await service.status()), exitCode });
    return exitCode;
  },
};

async function reportEvents(invocation: Invocation, service: SlotService): Promise<number> {
  const events = await service.pastEvents();
  const rows = events.map(({ ts, type, source, exitCode }) => [
    ts,
    type,
    source,
    typeof exitCode === "number" ? `exit code ${exitCode}` : "",
  ]);
  invocation.report(events, () => alignColumns(rows));
  return 0;
}

const COMMON: Record<string, Op> = {
  start: lifecycleOp("start", ["source"]),
  stop: lifecycleOp("stop", []),
  restart: lifecycleOp("restart", ["source"]),
  reset: lifecycleOp("reset", []),
  status: { options: ["json"], run: reportStatus },
  health: { options: ["source", "json"], run: (invocation, { name }) => probeOne(invocation, "health", name) },
  ready: { options: ["source", "timeout", "json"], run: (invocation, { name }) => probeOne(invocation, "ready", name) },
  log: { options: ["lines", "follow", "json"], run: reportLog },
  events: { options: ["json"], run: reportEvents },
};

/** Defines an op that comes from the preset or the declaration. With `--json`, a preset op's lines become a list. */
function programOp(op: string, isReport: boolean): Op {
  return {
    options: isReport ? [...ACTING, "json"] : ACTING,
    takesArguments: true,
    async run(invocation, service, words) {
      const { terminal, json } = invocation;
      const lines: string[] = [];
      const print = (line: string): void => (json ? void lines.push(line) : terminal.print(line));
      terminal.keepsStdoutClear = true;
      const exitCode = await invocation.stoppable(async (controls) => {
        const code = await service.runOp(op, words, { ...controls, print });
        return stoppedExitCode(controls.stop) ?? code;
      });
      if (json) terminal.json(lines);
      return exitCode;
    },
  };
}

function sourceOfClone({ args }: Invocation): string {
  const path = args.text("from");
  if (path === undefined) throw usageError("clone needs --from, with another checkout or the URL of a server");
  return path;
}

/** Defines `snapshot`, `rollback`, `clone` or `list-snapshots`. */
function snapshotOp(op: string): Op {
  return {
    options: [...ACTING, "json", ...(op === "clone" ? (["from"] as const) : [])],
    takesArguments: op === "snapshot" || op === "rollback",
    async run(invocation, service, [name, extra]) {
      const { terminal, json } = invocation;
      if (extra !== undefined) throw usageError(`${op} takes one name, but got ${JSON.stringify(extra)} too`);
      if (op === "list-snapshots") {
        const all = service.snapshots();
        invocation.report(all, () => all.map((snapshot) => `${snapshot.name}  ${snapshot.createdAt}`));
        return 0;
      }
      terminal.keepsStdoutClear ||= service.isNested;
      return invocation.stoppable(async (controls) => {
        const result =
          op === "clone"
            ? { from: await service.cloneFrom(sourceOfClone(invocation), controls) }
            : await (op === "rollback" ? service.rollBack(name, controls) : service.snapshot(name, controls));
        if (json && controls.stop.signal === undefined) terminal.json({ service: service.name, ...result });
        return stoppedExitCode(controls.stop) ?? 0;
      });
    },
  };
}

/** Finds the op of a name that the service has. `isOwnOp` says that the declaration gives its command. */
export function opNamed(name: string, isOwnOp: boolean): Op {
  if (Object.hasOwn(COMMON, name)) return COMMON[name] as Op;
  if (!isOwnOp && name === "run") return RUN_HERE;
  if (!isOwnOp && Object.hasOwn(SNAPSHOT_OPS, name)) return snapshotOp(name);
  return programOp(name, !isOwnOp && name.startsWith("list-"));
}
