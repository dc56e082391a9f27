import { isRecord } from "../../model/names.js";
import type { ExcludedTask, Exclusions } from "../../model/types.js";
import { presetNamed } from "../../presets/index.js";
import { valueAt, type KeyPath } from "../faults.js";

/** Reads one list of names without touching anything else, since excluded parts are not validated and may throw. */
function namesAt(root: unknown, path: KeyPath): string[] | undefined {
  try {
    const value = valueAt(root, path);
    return Array.isArray(value) ? value.filter((item) => typeof item === "string") : undefined;
  } catch {
    return undefined;
  }
}

function declaredNeeds(services: Record<string, unknown>, name: string): string[] {
  const needs = namesAt(services, [name, "needs"]);
  if (needs !== undefined) return needs;
  try {
    const preset = valueAt(services, [name, "preset"]) ?? (valueAt(services, [name, "command"]) ? null : name);
    return presetNamed(typeof preset === "string" ? preset : null)?.defaultNeeds ?? [];
  } catch {
    return [];
  }
}

function without(record: Record<string, unknown>, isDropped: (key: string) => boolean): Record<string, unknown> {
  const kept = Object.keys(record).filter((key) => !isDropped(key));
  return Object.fromEntries(kept.map((key) => [key, record[key]]));
}

/** Removes from a raw declaration the graph-excluded services, and the services and tasks that depend on them. */
export function applyGraphExclusion(raw: unknown): { declaration: unknown; excluded: Exclusions } {
  const services = valueAt(raw, ["services"]);
  const named = namesAt(raw, ["graph", "excludedServices"]) ?? [];
  if (!isRecord(raw) || !isRecord(services) || named.length === 0) {
    return { declaration: raw, excluded: { services: [], tasks: {} } };
  }
  const gone = new Set(named.filter((name) => Object.hasOwn(services, name)));
  for (const name of gone) {
    for (const other of Object.keys(services)) {
      if (!gone.has(other) && declaredNeeds(services, other).includes(name)) gone.add(other);
    }
  }
  const declaration: Record<string, unknown> = { ...raw, services: without(services, (name) => gone.has(name)) };
  const stubs = new Map<string, ExcludedTask>();
  const { tasks } = raw;
  if (isRecord(tasks)) {
    for (const id of Object.keys(tasks)) {
      const required = (namesAt(tasks, [id, "requirements", "services"]) ?? []).filter((name) => gone.has(name));
      if (required.length === 0) continue;
      const needs = (namesAt(tasks, [id, "needs"]) ?? []).filter((need) => Object.hasOwn(tasks, need));
      stubs.set(id, { needs, services: required });
    }
    declaration.tasks = without(tasks, (id) => stubs.has(id));
  }
  return { declaration, excluded: { services: [...gone].sort(), tasks: Object.fromEntries(stubs) } };
}
