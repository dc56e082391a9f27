// `nixfied/api`: what can be done with a project, a slot, a service and a run. `docs/api.md` describes it.
export type { RunRecord, UnitRecord } from "../kernel/runs/records.js";
export type { ErrorCode } from "../model/errors.js";
export type { SlotDescription } from "../model/slot-description.js";
export type * from "./data.js";
export { NixfiedError } from "./error.js";
export { openProject } from "./handles/project.js";
export type * from "./handles/types.js";
