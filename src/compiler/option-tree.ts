import { z } from "zod";
import { mapValues } from "../model/names.js";

/** The part of JSON Schema that zod writes, with the `meta` flags that the declaration's schema adds. */
interface Schema {
  type?: string | string[];
  description?: string;
  default?: unknown;
  const?: unknown;
  enum?: unknown[];
  minimum?: number;
  maximum?: number;
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
  package?: true;
  path?: true;
  json?: true;
  presetSettings?: true;
}

/** The type of a text option. `package` and `path` also accept the Nix values of those kinds. */
type TextType = "string" | "package" | "path";

export type Shape =
  | { type: TextType | "boolean" | "json" | "settings" }
  | { type: "integer"; min: number; max: number }
  | { type: "enum"; values: unknown[] }
  | { type: "list" | "record" | "nullable"; of: Shape }
  | { type: "either"; choices: Shape[] }
  | { type: "object"; options: Record<string, OptionNode> }
  | { type: "variants"; kinds: Record<string, Shape> };

/** What `nixfied/modules/types.nix` turns into an option. Rules on text are left to the compiler's own check. */
export type OptionNode = Shape & { description?: string; default?: unknown };

function choiceOf(choices: Schema[], textType: TextType): Shape {
  const others = choices.filter(({ type }) => type !== "null");
  if (others.length < choices.length) return { type: "nullable", of: choiceOf(others, textType) };
  const shapes = others.map((choice) => shapeOf(choice, textType));
  return shapes.length === 1 ? (shapes[0] as Shape) : { type: "either", choices: shapes };
}

function objectOf({ properties = {}, required = [] }: Schema): Shape {
  const options = mapValues(properties, (schema, key): OptionNode => {
    if (!required.includes(key) && !("default" in schema)) {
      throw new Error(`The option "${key}" needs a default, such as null: a Nix option cannot be left absent.`);
    }
    return { ...shapeOf(schema), description: schema.description, default: schema.default };
  });
  return { type: "object", options };
}

function shapeOf(schema: Schema, inherited: TextType = "string"): Shape {
  const textType = schema.package ? "package" : schema.path ? "path" : inherited;
  const { type, items, additionalProperties, minimum, maximum } = schema;
  if (schema.json) return { type: "json" };
  if (schema.presetSettings) return { type: "settings" };
  if (schema.enum || "const" in schema) return { type: "enum", values: schema.enum ?? [schema.const] };
  if (schema.oneOf) {
    const kinds = schema.oneOf.map((variant) => [variant.properties?.kind?.const, objectOf(variant)]);
    return { type: "variants", kinds: Object.fromEntries(kinds) };
  }
  const choices = Array.isArray(type) ? type.map((one) => ({ ...schema, type: one })) : schema.anyOf;
  if (choices) return choiceOf(choices, textType);
  if (type === "string") return { type: textType };
  if (type === "boolean") return { type };
  if (type === "integer" && minimum !== undefined && maximum !== undefined) return { type, min: minimum, max: maximum };
  if (items) return { type: "list", of: shapeOf(items, textType) };
  if (schema.properties) return objectOf(schema);
  if (additionalProperties) return { type: "record", of: shapeOf(additionalProperties) };
  throw new Error(`No Nix type stands for ${JSON.stringify(schema)}. Add one here and in nixfied/modules/types.nix.`);
}

export function optionTree(schema: z.ZodType): OptionNode {
  return shapeOf(z.toJSONSchema(schema, { io: "input" }) as Schema);
}
