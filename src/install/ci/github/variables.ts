import { mappingOf, textOf, type Mapping } from "../../files/user-files.js";
import { literal, textsIn } from "../../files/values.js";
import type { Step } from "../../steps/step.js";
import { fillIn } from "./expressions.js";

export type Variables = Pick<Step, "env" | "secrets">;

/** Adds the variables of an `env` key. One whose value only GitHub knows stays unset. */
export function withVariables(outer: Variables, declared: unknown, contexts: Mapping): Variables {
  const { env, secrets } = { env: new Map(outer.env), secrets: [...outer.secrets] };
  const known = { ...contexts, env: textsIn(outer.env) };
  for (const [name, template] of Object.entries(mappingOf(declared))) {
    const text = fillIn(template, known);
    if (text === "" && /\bsecrets\./.test(textOf(template) ?? "")) secrets.push(name);
    else if (text !== undefined) env.set(name, literal(text));
  }
  return { env, secrets };
}
