import { LIMITS } from "../../model/limits.js";
import { interpolate } from "./interpolate.js";

type Variables = Record<string, string>;

export interface ExpandedDotenv {
  values: Variables;
  /** The names that are referred to but not set. As in Docker Compose, they expand to an empty string. */
  unset: string[];
  /** The names whose values stay as written, because they are malformed, grow too long or demand an unset variable. */
  faulty: string[];
}

/**
 * Expands `.env` from top to bottom, as Compose does. A reference is looked up in `stronger` first, and then in the
 * earlier lines. In a template, `$$` is a literal dollar sign.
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

/** Returns the names of the variables that a value refers to. */
export function referencesIn(template: string): string[] {
  return [...template.matchAll(/\$\$|\$\{?([A-Za-z_]\w*)/g)].flatMap(([, name]) => name ?? []);
}
