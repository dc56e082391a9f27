import { answerLines } from "../../tool-output.js";
import type { SystemJob } from "../system.js";
import { readProc } from "./proc.js";

/** A process that was started from a terminal or by cron is in a unit too, so the unit must have it as its main one. */
export function systemdUnitOf(pid: number): SystemJob | undefined {
  const group = readProc(`${pid}/cgroup`);
  const unit = /\/([^/\n]+\.service)$/m.exec(group)?.[1];
  const isOfUser = /\/user@\d+\.service\//.test(group);
  if (unit === undefined) return undefined;
  const [main] = answerLines(
    "systemctl",
    ...(isOfUser ? ["--user"] : []),
    "show",
    "--property=MainPID",
    "--value",
    unit,
  );
  return Number(main) === pid ? { kind: "systemd", unit, isOfUser } : undefined;
}
