import { LIMITS } from "../model/limits.js";
import { interpolate } from "./interpolate.js";

type Variables = Record<string, string>;

export interface ExpandedDotenv {
  values: Variables;
  /** Names that a value refers to and nothing sets. As in Compose, they stand for nothing. */
  unset: string[];
  /** Names whose value is malformed, too long, or demands a variable that is not set. It stays as written. */
  faulty: string[];
}

/**
 * Expands `.env` from top to bottom, as Compose does. A reference means the value in `stronger`, else an earlier line's.
 * In a template, `$$` is a literal dollar sign.
 */
export function expandDotenv(templates: Variables, stronger: Variables): ExpandedDotenv {
  const scope = { ...stronger };
  const unset = new Set<string>();
  const faulty: string[] = [];
  const blank = (name: string): string => (unset.add(name), "");
  const values = Object.entries(templates).map(([name, template]) => {
    const expanded = interpolate(template, scope, blank);
    const isSound = expanded !== undefined && expanded.length <= Math.max(template.length, LIMITS.commandBytes);
    if (!isSound) faulty.push(name);
    const value = isSound ? expanded : template;
    if (!Object.hasOwn(stronger, name)) scope[name] = value;
    return [name, value];
  });
  return { values: Object.fromEntries(values), unset: [...unset], faulty };
}

/** The names that a template refers to. */
export function referencesIn(template: string): string[] {
  return [...template.matchAll(/\$\$|\$\{?([A-Za-z_]\w*)/g)].flatMap(([, name]) => name ?? []);
}
