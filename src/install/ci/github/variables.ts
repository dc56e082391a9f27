import { mappingOf, textOf, type Mapping } from "../../files/user-files.js";
import { literal, textsIn } from "../../files/values.js";
import type { Step } from "../../steps/step.js";
import { fillIn } from "./expressions.js";

export interface Variables extends Pick<Step, "env" | "secrets"> {
  /** The names of those that come from another step, job or matrix, and so stay unset. */
  unknown: string[];
}

/** Adds the variables of an `env` key. One whose value only GitHub knows stays unset. */
export function withVariables(outer: Variables, declared: unknown, contexts: Mapping): Variables {
  const [env, secrets, unknown] = [new Map(outer.env), [...outer.secrets], [...outer.unknown]];
  const known = { ...contexts, env: textsIn(outer.env) };
  for (const [name, template] of Object.entries(mappingOf(declared))) {
    const text = fillIn(template, known);
    if (text === "" && /\bsecrets\./.test(textOf(template) ?? "")) secrets.push(name);
    else if (text !== undefined) env.set(name, literal(text));
    else if (/\b(steps|needs|matrix|inputs)\./.test(textOf(template) ?? "")) unknown.push(name);
  }
  return { env, secrets, unknown };
}
