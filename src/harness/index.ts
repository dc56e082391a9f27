// `nixfied/harness`: what `nixfied/steps` and `nixfied/vitest` are built on.
export { NixfiedError } from "../api/error.js";
export type { RunRecord, UnitRecord } from "../kernel/runs/records.js";
export type { CommandResult } from "./call.js";
export { compileProject } from "./compile-project.js";
export type { Row } from "./query.js";
export { openSlot, type SlotOptions } from "./open-slot.js";
export type { QueryOptions, RunOptions, RunResult, SnapshotOptions, TestSlot } from "./test-slot.js";
