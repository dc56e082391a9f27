// Expands a `strategy.matrix` by GitHub's rules.
import { isDeepStrictEqual } from "node:util";
import { isRecord, mapValues } from "../../../model/names.js";
import { mappingOf, type Mapping } from "../../files/user-files.js";
import { productOf } from "../matrix-parts.js";
import { valueOf } from "./expressions.js";

/** An `exclude` may name only some keys of a value that is a mapping. */
const matches = (pattern: unknown, value: unknown): boolean =>
  isRecord(pattern) && isRecord(value)
    ? Object.keys(pattern).every((key) => matches(pattern[key], value[key]))
    : String(pattern) === String(value);

/** Lists a job's combinations, the preferred one first. Undefined if another job computes them. */
export function combinationsOf(job: Mapping, contexts: Mapping): Mapping[] | undefined {
  const matrix = valueOf(mappingOf(job.strategy).matrix ?? {}, contexts);
  if (!isRecord(matrix)) return undefined;
  const resolved = mapValues(matrix, (values) => valueOf(values, contexts));
  if (Object.values(resolved).includes(undefined)) return undefined;
  const { include, exclude, ...keys } = resolved;
  const exclusions = [exclude].flat().filter(isRecord);
  const hasKeys = Object.keys(keys).length > 0;
  const original = hasKeys ? productOf(keys).filter((one) => !exclusions.some((entry) => matches(entry, one))) : [];
  const added: Mapping[] = [];
  // An entry adds its keys to every combination whose own values it keeps. One that fits none is a combination itself.
  for (const entry of [include].flat().filter(isRecord)) {
    const fitting = original.filter((one) =>
      Object.keys(keys).every((key) => !(key in entry) || isDeepStrictEqual(entry[key], one[key])),
    );
    for (const one of fitting) Object.assign(one, entry);
    if (fitting.length === 0) added.push(entry);
  }
  const all = [...original, ...added].map((one) => mapValues(one, (value) => valueOf(value, contexts)));
  return all.length > 0 ? all : [{}];
}
