// Plain JavaScript is not type-checked, and a mistyped `freshData` must not send a run to the user's own data.
import { usageError } from "../../model/errors.js";
import { isRecord, unknownName } from "../../model/names.js";
import { asNixfiedError } from "../error.js";

/** A text that must or may be given, or else the names that an object of options may have. */
type Parameter = "text" | "text?" | string[];
export type Signatures<Handle> = { [Name in keyof Handle]?: Parameter[] };
type Method = (...args: unknown[]) => unknown;

/** Throws a usage error unless the arguments fit the parameters. */
export function checkArguments(method: string, parameters: Parameter[], args: unknown[]): void {
  parameters.forEach((parameter, at) => {
    const given = args[at];
    const isOptions = Array.isArray(parameter);
    if (given === undefined && parameter !== "text") return;
    if (isOptions ? !isRecord(given) : typeof given !== "string") {
      const wanted = isOptions ? `an object, with any of ${parameter.join(", ")}` : "a string";
      throw usageError(`${method}: argument ${at + 1} must be ${wanted}`);
    }
    const unknown = isOptions ? Object.keys(given as object).find((key) => !parameter.includes(key)) : undefined;
    if (unknown !== undefined) throw usageError(`${method}: ${unknownName("option", unknown, parameter as string[])}`);
  });
}

/** The methods that return no promise, and so throw at once. */
const IMMEDIATE = ["logs", "events", "service"];

/** Makes each of the listed methods check its arguments first. */
export function withCheckedArguments<Handle extends object>(
  signatures: Signatures<Handle>,
  handle: NoInfer<Handle>,
): Handle {
  const checked = Object.entries(signatures).map(([name, parameters]) => {
    const method: Method = (...args) => {
      try {
        checkArguments(name, parameters as Parameter[], args);
      } catch (error) {
        if (IMMEDIATE.includes(name)) throw asNixfiedError(error);
        return Promise.reject(asNixfiedError(error));
      }
      return (handle[name as keyof Handle] as Method)(...args);
    };
    return [name, method] as const;
  });
  return { ...handle, ...Object.fromEntries(checked) };
}
