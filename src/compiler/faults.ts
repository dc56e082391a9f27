import { usageError, type UserError } from "../model/errors.js";

export type KeyPath = (string | number)[];

export interface Fault {
  path: KeyPath;
  message: string;
}

/** Says where a key is written: the file, and the line and column if they are known. */
export type Locate = (path: KeyPath) => string;

function formatPath(path: KeyPath): string {
  const part = (key: string | number, index: number): string => {
    if (typeof key === "number") return `[${key}]`;
    return `${index === 0 ? "" : "."}${/^[\w$.-]+$/.test(key) ? key : JSON.stringify(key)}`;
  };
  return path.map(part).join("");
}

export function declarationError(faults: Fault[], locate: Locate): UserError {
  const line = ({ path, message }: Fault): string =>
    [locate(path), formatPath(path), message].filter(Boolean).join(": ");
  const error = usageError();
  // Push the lines one by one, since there may be more faults than a call can take arguments.
  for (const text of new Set(faults.map(line))) error.lines.push(text);
  error.message = error.lines.join("\n");
  return error;
}

export function valueAt(root: unknown, path: KeyPath): unknown {
  return path.reduce<unknown>((value, key) => {
    const holds = typeof value === "object" && value !== null && Object.hasOwn(value, key);
    return holds ? (value as Record<string | number, unknown>)[key] : undefined;
  }, root);
}
