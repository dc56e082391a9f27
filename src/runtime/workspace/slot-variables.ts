import type { Variables } from "../../kernel/variables/environment.js";
import type { Assets } from "../../model/assets.js";
import { usageError } from "../../model/errors.js";
import { mapValues, withoutPrototypes } from "../../model/names.js";

/** Checks the variables that a suite gives its test slot. They come as JSON, from a variable. */
export function parseSlotVariables(text: string, origin: string): Variables {
  let given: unknown;
  try {
    given = JSON.parse(text);
  } catch {
    // The error below says what is expected.
  }
  if (typeof given !== "object" || given === null || Array.isArray(given))
    throw usageError(`${origin} must be a JSON object, such as {"LOG_LEVEL":"debug"}`);
  for (const [name, value] of Object.entries(given)) {
    if (!/^[A-Za-z_]\w*$/.test(name)) throw usageError(`the slot's variables: ${JSON.stringify(name)} is not a name`);
    if (/^(NIX_ENV|PROJECT_ENV|NIXFIED_\w+)$/.test(name))
      throw usageError(`the slot's variables: ${name} is Nixfied's own. Set it in the tests' environment instead.`);
    if (typeof value !== "string" || value.includes("\0"))
      throw usageError(`the slot's variables: the value of ${name} must be text, such as "1"`);
  }
  return given as Variables;
}

/** Writes a test slot's variables into the model, over any that it declares. Cache keys and containers then have them. */
export function withSlotVariables(assets: Assets, variables: Variables | undefined): Assets {
  if (variables === undefined) return assets;
  const { model } = assets;
  const without = <Owner extends { env: Variables }>(owner: Owner): Owner => ({
    ...owner,
    env: Object.fromEntries(Object.entries(owner.env).filter(([name]) => !Object.hasOwn(variables, name))),
  });
  const [tasks, services] = [mapValues(model.tasks, without), mapValues(model.services, without)];
  withoutPrototypes(tasks, services);
  return { ...assets, model: { ...model, env: { ...model.env, ...variables }, tasks, services } };
}
