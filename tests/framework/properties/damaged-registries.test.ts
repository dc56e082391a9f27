import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { runMessage, summaryMessages } from "../../../src/report/summary.js";
import { RegistryReader } from "../../../src/runtime/registry/reader.js";
import { RegistryWriter, stamped } from "../../../src/runtime/registry/writer.js";
import { damagedBytes, damagedValue } from "./damage.js";
import { seeded } from "./random-workflow.js";

const folder = mkdtempSync(join(tmpdir(), "nixfied-registry-"));
const file = join(folder, "events.ndjson");
afterAll(() => rmSync(folder, { recursive: true }));

function eventsOf(runId: string) {
  const units = [{ name: "é", taskId: "task.a", phase: "main", needs: [] }];
  const where = { env: "dev", slot: 0, stateHash: "0", excludedServices: [], ephemeralRoot: null, folder };
  return [
    { type: "run.started", runId, target: "task.a", process: { pid: 0, start: "never" }, units, ...where },
    { type: "unit.started", runId, unit: "é", attempt: 1, log: null },
    { type: "unit.ended", runId, unit: "é", status: "passed", reason: null, exitCode: 0 },
    { type: "run.ended", runId, status: "passed", exitCode: 0, ephemeralRoot: null },
  ].map(stamped);
}

new RegistryWriter(folder).append(["first", "middle", "last"].flatMap(eventsOf));
const WHOLE = readFileSync(file, "utf8");
const LINES = WHOLE.trimEnd().split("\n");
const MIDDLE = LINES.slice(4, 8);

/** As `runs` and `runs <id>` read and show it. */
function statuses(reader = new RegistryReader(folder)) {
  const records = reader.recentRuns(Infinity).map((run) => reader.settled(run).record);
  for (const record of records) {
    for (const [level] of [...summaryMessages(record), runMessage(record)]) expect(level).toMatch(/^[A-Z]+$/);
  }
  return Object.fromEntries(records.map(({ runId, status }) => [runId, status]));
}

test.each([
  ["bytes", damagedBytes(MIDDLE.join("\n"))],
  [
    "values",
    damagedValue(MIDDLE.map((line) => JSON.parse(line))).map((events) =>
      events.map((event) => JSON.stringify(event)).join("\n"),
    ),
  ],
])("with damaged %s in one run's lines, the others are read, and the damage is placed there", (_what, middles) => {
  const property = fc.property(middles, (middle) => {
    const parts = [`${LINES.slice(0, 4).join("\n")}\n`, middle, `\n${LINES.slice(8).join("\n")}\n`];
    writeFileSync(file, Buffer.concat(parts.map((part) => Buffer.from(part))));
    const reader = new RegistryReader(folder);
    expect(statuses(reader)).toMatchObject({ first: "passed", last: "passed" });
    const lineCount = readFileSync(file, "latin1").split("\n").length - 1;
    for (const line of reader.damagedLines()) expect(line > 4 && line <= lineCount - 4).toBe(true);
  });
  fc.assert(property, seeded(Number(process.env.RUNS ?? 300)));
});

test("wherever the file is torn, earlier records stay whole and the numbers go on without a gap", () => {
  const bytes = Buffer.from(WHOLE);
  const property = fc.property(fc.nat(bytes.length), (length) => {
    writeFileSync(file, bytes.subarray(0, length));
    const before = statuses();
    new RegistryWriter(folder).append(eventsOf("next"));
    const lines = readFileSync(file, "utf8").trimEnd().split("\n");
    expect(lines.map((line) => JSON.parse(line).seq)).toEqual(lines.map((_, index) => index + 1));
    expect(lines.slice(0, -4)).toEqual(LINES.filter((line) => bytes.subarray(0, length).includes(line)));
    expect(statuses()).toEqual({ ...before, next: "passed" });
  });
  fc.assert(property, seeded(200));
});
