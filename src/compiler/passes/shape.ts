import { z } from "zod";
import { isRecord, nearestName } from "../../model/names.js";
import { valueAt, type Fault, type KeyPath } from "../faults.js";

type Issue = z.core.$ZodIssue;

const TYPE_WORDS: Record<string, string> = {
  string: "text",
  number: "an integer",
  int: "an integer",
  boolean: "true or false",
  array: "a list",
  object: "an object",
  record: "an object",
};

function describeValue(value: unknown): string {
  if (Array.isArray(value)) return "a list";
  if (isRecord(value)) return "an object";
  const text = JSON.stringify(value);
  return text.length > 40 ? `${text.slice(0, 40)}...` : text;
}

/** Strips wrappers such as defaults from a schema, and narrows a union to the options that match the value's `kind`. */
function unwrap(schema: z.core.$ZodType, value: unknown): z.core.$ZodType[] {
  if ("innerType" in schema._zod.def) return unwrap(schema._zod.def.innerType as z.core.$ZodType, value);
  if (!(schema instanceof z.ZodDiscriminatedUnion)) return [schema];
  const kind = valueAt(value, ["kind"]);
  return (schema.options as z.ZodObject[]).filter((option) => (option.shape.kind as z.ZodLiteral).value === kind);
}

function knownKeys(root: z.ZodType, data: unknown, path: KeyPath): string[] {
  let schema = unwrap(root, data)[0];
  for (const [depth, key] of path.entries()) {
    let child: z.core.$ZodType | undefined;
    if (schema instanceof z.ZodObject) child = schema.shape[key];
    else if (schema instanceof z.ZodRecord) child = schema.valueType;
    else if (schema instanceof z.ZodArray) child = schema.element;
    schema = child && unwrap(child, valueAt(data, path.slice(0, depth + 1)))[0];
  }
  return schema instanceof z.ZodObject ? Object.keys(schema.shape) : [];
}

function oneOf(choices: readonly unknown[], value: unknown): string {
  const nearest = typeof value === "string" ? nearestName(value, choices.map(String)) : undefined;
  const hint = nearest === undefined ? "" : `; did you mean "${nearest}"?`;
  return `must be one of ${choices.join(", ")}${value === undefined ? "" : `, not ${describeValue(value)}`}${hint}`;
}

function messageFor(issue: Issue, value: unknown): string {
  if (issue.code === "invalid_key") return `this name ${issue.issues[0]?.message ?? "is not allowed"}`;
  if (issue.code === "invalid_value") return oneOf(issue.values, value);
  if (issue.code === "invalid_union" && "options" in issue && issue.options) return oneOf(issue.options, value);
  if (value === undefined) return "is required";
  if (issue.code === "invalid_type") {
    const quoting = issue.expected === "string" && typeof value !== "object" ? "; put it in quotes" : "";
    return `must be ${TYPE_WORDS[issue.expected] ?? issue.expected}, not ${describeValue(value)}${quoting}`;
  }
  const unit = typeof value === "string" ? " characters" : "";
  if (issue.code === "too_big") return `must be at most ${issue.maximum}${unit}, not ${describeValue(value)}`;
  if (issue.code !== "too_small") return issue.message;
  return typeof value === "number" ? `must be at least ${issue.minimum}, not ${value}` : "must not be empty";
}

function faultsOf(issue: Issue, schema: z.ZodType, data: unknown): Fault[] {
  const path = issue.path as KeyPath;
  if (issue.code !== "unrecognized_keys") return [{ path, message: messageFor(issue, valueAt(data, path)) }];
  const known = knownKeys(schema, data, path);
  return issue.keys.map((key) => {
    const nearest = nearestName(key, known);
    const hint = nearest === undefined ? `known keys: ${known.join(", ") || "none"}` : `did you mean "${nearest}"?`;
    return { path: [...path, key], message: `unknown key; ${hint}` };
  });
}

const PLACEHOLDERS: Record<string, () => unknown> = {
  string: () => "x",
  number: () => 1,
  object: () => ({}),
  record: () => ({}),
};

/** Replaces a faulty value with a harmless one, or drops it. */
function repair(data: unknown, issue: Issue, mayReplace: boolean): void {
  const path = issue.path as KeyPath;
  if (issue.code === "unrecognized_keys") {
    for (const key of issue.keys) Reflect.deleteProperty(Object(valueAt(data, path)), key);
    return;
  }
  const wanted =
    issue.code === "invalid_type" ? issue.expected : issue.code === "invalid_key" ? "" : typeof valueAt(data, path);
  const placeholder = mayReplace && issue.code !== "invalid_union" ? PLACEHOLDERS[wanted] : undefined;
  const target = placeholder === undefined && valueAt(data, path) === undefined ? path.slice(0, -1) : path;
  const parent: unknown = Object(valueAt(data, target.slice(0, -1)));
  const key = target.at(-1) ?? "";
  if (placeholder !== undefined) Reflect.set(parent as object, key, placeholder());
  else if (Array.isArray(parent)) parent.splice(Number(key), 1);
  else Reflect.deleteProperty(parent as object, key);
}

const REPLACING_ROUNDS = 3;
const ROUNDS = 8;

/**
 * Checks data against a schema. If there are faults, `value` is the data with the faulty parts replaced or dropped, so
 * that later passes can still run and report their own.
 */
export function checkShape<Output>(schema: z.ZodType<Output>, data: unknown): { value?: Output; faults: Fault[] } {
  let result = schema.safeParse(data);
  if (result.success) return { value: result.data, faults: [] };
  const faults = result.error.issues.flatMap((issue) => faultsOf(issue, schema, data));
  const repaired: unknown = structuredClone(data);
  for (let round = 0; round < ROUNDS && !result.success; round++) {
    for (const issue of result.error.issues.toReversed()) repair(repaired, issue, round < REPLACING_ROUNDS);
    result = schema.safeParse(repaired);
  }
  return { value: result.data, faults };
}
