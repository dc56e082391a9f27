import { LIMITS } from "../../model/limits.js";
import type { Fault, KeyPath } from "../faults.js";

const LONE_SURROGATE = /\p{Surrogate}/u;

function kindOf(value: object): string | undefined {
  const prototype: unknown = Object.getPrototypeOf(value);
  if (Array.isArray(value) || prototype === null || prototype === Object.prototype) return undefined;
  return `a ${value.constructor?.name ?? "class instance"}`;
}

/** Copies a declaration as JSON data. A value that JSON or Nix cannot hold is reported as a fault and left out. */
export function toPlainData(declaration: unknown): { data: unknown; faults: Fault[] } {
  const faults: Fault[] = [];
  const path: KeyPath = [];
  const ancestors: object[] = [];
  let values = 0;
  const refuse = (message: string): undefined => void faults.push({ path: [...path], message });

  function copyEntry(key: string | number, value: unknown): unknown {
    path.push(key);
    const isReserved = key === "__proto__" || (typeof key === "string" && LONE_SURROGATE.test(key));
    const result = isReserved ? refuse("this name cannot be used; choose another") : copy(value);
    path.pop();
    return result;
  }

  function copy(value: unknown): unknown {
    if (++values > LIMITS.values) {
      return values === LIMITS.values + 1 ? refuse(`the declaration has more than ${LIMITS.values} values`) : undefined;
    }
    if (value === undefined || value === null || typeof value === "boolean") return value;
    if (typeof value === "string") return LONE_SURROGATE.test(value) ? refuse("is not valid Unicode text") : value;
    if (typeof value === "number")
      return Number.isSafeInteger(value) ? value + 0 : refuse(`must be an integer, not ${value}`);
    const kind = typeof value === "object" ? kindOf(value) : `a ${typeof value}`;
    if (kind !== undefined) return refuse(`must be plain data, not ${kind}`);
    if (ancestors.includes(value)) return refuse("contains itself");
    if (path.length > LIMITS.nesting) return refuse(`is nested more than ${LIMITS.nesting} deep`);
    ancestors.push(value);
    const result = Array.isArray(value)
      ? Array.from(value, (item, index) => copyEntry(index, item) ?? null)
      : Object.fromEntries(
          Object.entries(value)
            .map(([key, item]) => [key, copyEntry(key, item)])
            .filter(([, item]) => item !== undefined),
        );
    ancestors.pop();
    return result;
  }

  return { data: copy(declaration), faults };
}
