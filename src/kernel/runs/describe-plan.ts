import type { Phase } from "../../model/assets.js";
import type { UnitReason } from "./events.js";
import type { Plan } from "./plan.js";

interface DescribedUnit {
  name: string;
  taskId: string;
  phase: Phase;
  needs: string[];
  status: "planned" | "skipped";
  reason: UnitReason | null;
}

/** The part of a plan that `--dry-run --json` and `nixfied-kernel` both print. */
export function describePlan(plan: Plan): Pick<Plan, "shard" | "workers" | "services"> & { units: DescribedUnit[] } {
  const { shard, workers, services } = plan;
  const units = plan.units.map(({ name, taskId, phase, needs, skip }): DescribedUnit => {
    return { name, taskId, phase, needs, status: skip === null ? "planned" : "skipped", reason: skip };
  });
  return { shard, workers, services, units };
}
