import type { UnitRecord } from "../kernel/runs/records.js";
import { failureLines, type Outcome } from "./failures.js";
import { junitXml, type JunitCase } from "./junit-xml.js";
import { runMessage } from "./summary.js";

/**
 * Reports each unit as a test case. A run that did not pass always has a failed case, so that no dashboard shows it
 * green.
 */
export function runJunit({ record, failures, isolation }: Outcome): string {
  const suite = record.target;
  const failureOf = new Map(failures.map((failure) => [failure.unit, failure]));
  const unitCase = (unit: UnitRecord): JunitCase => {
    const { name, status, reason, durationMs } = unit;
    const failure = failureOf.get(unit);
    if (failure) return { suite, name, durationMs, status: "failed", detail: failureLines(failure).join("\n") };
    const detail = [status, reason].filter(Boolean).join(": ");
    return { suite, name, durationMs, status: status === "passed" ? status : "skipped", detail, savedMs: unit.savedMs };
  };
  const failed = (name: string, detail: string): JunitCase => ({
    suite,
    name,
    detail,
    status: "failed",
    durationMs: 0,
  });
  const cases = [
    ...record.units.map(unitCase),
    ...(isolation?.violations ?? []).map(({ env, slot, kind, detail }) => failed(`${env}-${slot}: ${kind}`, detail)),
  ];
  const isUnexplained = record.status !== "passed" && !cases.some(({ status }) => status === "failed");
  return junitXml(suite, isUnexplained ? [...cases, failed("(the run)", runMessage(record)[1])] : cases);
}

export function refusalJunit(suite: string, detail: string): string {
  return junitXml(suite, [{ suite, name: "(the run)", status: "failed", durationMs: 0, detail }]);
}
