// `nixfied/kernel`: the decisions, as pure functions of compiled assets.
export type { Assets } from "../model/assets.js";
export { UserError } from "../model/errors.js";
export type { StoredEvent, UnitOutcome } from "./runs/events.js";
export { parseEvent } from "./runs/parse-event.js";
export { excludedServices, withDependents, withNeeds } from "./runs/exclusion.js";
export { planRun, type Plan, type PlannedUnit, type PlanRequest } from "./runs/plan.js";
export { replay, type RunRecord, type UnitRecord } from "./runs/records.js";
export { expired, type Kept, type RetentionLimits } from "./runs/retention.js";
export { Scheduler, type Action, type Input } from "./runs/scheduler.js";
export { slotPorts, type Slot } from "./slots/slots.js";
export { commandTarget, targetById, type Target } from "./runs/targets.js";
export { judgeRun, type RunFacts } from "./runs/verdict.js";
