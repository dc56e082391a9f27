import fc from "fast-check";
import { z } from "zod";
import { declarationSchema } from "../../../src/model/schema.js";
import { presetNamed, presets } from "../../../src/presets/index.js";

/** Few, so that references often meet. Among them Nix's keywords, and names that Nix or JavaScript treat specially. */
const NAMES = [...Object.keys(presets), "host", "Api", "a-b", "if", "rec", "or", "outPath", "constructor", "config"];
const IDS = ["task.a", "workflow.ci.full", "inherit", "__toString", "\u{1F600}", "\uFF5E", "/a/b", "10", "9"];
const PIECES = [...'"\\$\n\r\t \u0001#é\u2028\u{1F600}', "${", "$${", "''", "//", "/*", "*/", ",]", ", }", "\\n", "a"];

const oddText = fc.string({ unit: fc.constantFrom(...PIECES), minLength: 1, maxLength: 6 });
const integer = fc.oneof(fc.integer({ min: -3, max: 3 }), fc.maxSafeInteger());
const json = fc.letrec<{ value: unknown }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(oddText, integer, fc.boolean(), fc.constant(null)),
    fc.array(tie("value"), { maxLength: 2 }),
    fc.dictionary(fc.oneof(oddText, fc.constantFrom(...NAMES)), tie("value"), { maxKeys: 2, noNullPrototype: true }),
  ),
})).value;

function text({ pattern = "" }): fc.Arbitrary<string> {
  const fits = (candidate: string) => new RegExp(pattern).test(candidate);
  const ids = [...IDS, ...NAMES.slice(-3)].filter(fits);
  if (PIECES.every(fits)) return fc.oneof(oddText, fc.constantFrom(...ids));
  const known = [...NAMES, ...IDS].filter(fits);
  return known.length > 0 ? fc.constantFrom(...known) : fc.stringMatching(new RegExp(pattern));
}

/** Follows the schema itself, so that a new option or preset is tried without a change here. */
function valueOf(schema): fc.Arbitrary<unknown> {
  const choices = schema.anyOf ?? schema.oneOf ?? (Array.isArray(schema.type) && schema.type.map((type) => ({ type })));
  if (choices) return fc.oneof(...choices.map(valueOf));
  if (schema.json) return json;
  if (schema.presetSettings) return fc.constant({});
  if (schema.enum || "const" in schema) return fc.constantFrom(...(schema.enum ?? [schema.const]));
  if (schema.type === "null") return fc.constant(null);
  if (schema.type === "boolean") return fc.boolean();
  if (schema.type === "string") return text(schema);
  if (schema.type === "integer") return fc.integer({ min: schema.minimum, max: schema.maximum });
  if (schema.type === "array") return fc.array(valueOf(schema.items), { minLength: schema.minItems, maxLength: 3 });
  if (!schema.properties) {
    const key = text(schema.propertyNames ?? {});
    return fc.dictionary(key, valueOf(schema.additionalProperties), { maxKeys: 4, noNullPrototype: true });
  }
  const members = Object.entries(schema.properties).map(([key, member]) => [key, valueOf(member)]);
  return fc.record(Object.fromEntries(members), { requiredKeys: schema.required ?? [], noNullPrototype: true });
}

const valid = (schema: z.ZodType) =>
  valueOf(z.toJSONSchema(schema, { io: "input" })).filter((value) => schema.safeParse(value).success);

const settings = fc.record(
  Object.fromEntries(Object.entries(presets).map(([name, preset]) => [name, valid(preset.settings(z))])),
);

/** A declaration of the right shape. Its references may dangle: the passes that look at them exist only once. */
export const randomDeclaration = fc
  .tuple(valid(declarationSchema), settings, fc.boolean())
  .map(([generated, settingsByPreset, excludesOne]) => {
    const declaration = structuredClone(generated) as z.input<typeof declarationSchema>;
    const services = Object.entries(declaration.services ?? {});
    for (const [name, service] of services) {
      const preset = service.preset ?? (service.command ? null : name);
      if (service.settings && presetNamed(preset)) service.settings = settingsByPreset[preset];
    }
    if (excludesOne && services.length > 0) declaration.graph = { excludedServices: [services[0][0]] };
    return declaration;
  });
