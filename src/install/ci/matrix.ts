// A job of GitHub Actions with a matrix runs once for each combination of its values. `ci` runs one of them.
import { isDeepStrictEqual } from "node:util";
import { isRecord, mapValues } from "../../model/names.js";
import { mappingOf, textOf, type Mapping } from "../files/user-files.js";
import { fillIn } from "./expressions.js";

/** GitHub refuses a matrix with more combinations, so no more need to be tried. */
const MAX_COMBINATIONS = 256;

/** Sorts the values of one key: Linux first, versions from the last to the first, and anything else as written. */
function byPreference(values: unknown[]): unknown[] {
  const isLinux = (value: unknown): boolean => /ubuntu|linux/.test(JSON.stringify(value));
  const others = values.filter((value) => !isLinux(value));
  return [...values.filter(isLinux), ...(/^v?\d/.test(String(values[0])) ? others.toReversed() : others)];
}

/** Lists the combinations of the matrix's keys, the preferred one first. */
function combinationsOf(keys: Mapping): Mapping[] {
  let combinations: Mapping[] = [{}];
  for (const [key, values] of Object.entries(keys)) {
    const sorted = byPreference([values].flat()).slice(0, MAX_COMBINATIONS);
    if (sorted.length === 0) continue;
    combinations = combinations
      .flatMap((combination) => sorted.map((value) => ({ ...combination, [key]: value })))
      .slice(0, MAX_COMBINATIONS);
  }
  return combinations;
}

/** Picks the preferred combination that `exclude` leaves, with the keys that `include` adds to it. */
export function combinationOf(job: Mapping, contexts: Mapping): Mapping | undefined {
  const { matrix = {} } = mappingOf(job.strategy);
  if (!isRecord(matrix)) return undefined;
  const { include, exclude, ...keys } = matrix;
  const exclusions = [exclude].flat().filter(isRecord);
  const isExcluded = (combination: Mapping): boolean =>
    exclusions.some((entry) => Object.keys(entry).every((key) => isDeepStrictEqual(entry[key], combination[key])));
  const chosen = combinationsOf(keys).find((combination) => !isExcluded(combination)) ?? {};
  const fits = (extra: Mapping): boolean =>
    Object.keys(chosen).every((key) => (extra[key] ?? chosen[key]) === chosen[key]);
  const extra = [include].flat().map(mappingOf).find(fits);
  return mapValues({ ...chosen, ...extra }, (value) => (typeof value === "string" ? fillIn(value, contexts) : value));
}

/** Lists, as `key=value`, the picked matrix values that may change which tests run. Systems and versions do not. */
export function choicesOf(job: Mapping, combination: unknown): string[] {
  const lists = Object.entries(mappingOf(mappingOf(job.strategy).matrix));
  return lists.flatMap(([key, values]) => {
    const value = textOf(mappingOf(combination)[key]) ?? "0";
    const isPlatform = /^(v?\d|lts|latest|stable|current)|ubuntu|linux/.test(value);
    return Array.isArray(values) && values.length > 1 && !isPlatform ? `${key}=${value}` : [];
  });
}

const shown = (value: unknown): string => textOf(value) ?? JSON.stringify(value);

/** Lists the values of each key that were not picked, as `node=18, 20`, and the entries that add a combination. */
export function otherPartsOf(keys: Mapping, added: Mapping[], picked: Mapping): string[] {
  const ofKeys = Object.entries(keys).flatMap(([key, values]) => {
    const others = [values].flat().filter((value) => shown(value) !== shown(picked[key]));
    return others.length > 0 ? `${key}=${others.map(shown).join(", ")}` : [];
  });
  const isListed = (entry: Mapping): boolean =>
    Object.keys(keys).length > 0 &&
    Object.keys(keys).every(
      (key) => entry[key] === undefined || [keys[key]].flat().map(shown).includes(shown(entry[key])),
    );
  const isPicked = (entry: Mapping): boolean =>
    Object.entries(entry).every(([key, value]) => shown(value) === shown(picked[key]) || shown(value).includes("${{"));
  const ofEntries = added
    .filter((entry) => !isListed(entry) && !isPicked(entry))
    .map((entry) =>
      Object.entries(entry)
        .map(([key, value]) => `${key}=${shown(value)}`)
        .join(" "),
    );
  return [...ofKeys, ...ofEntries];
}
