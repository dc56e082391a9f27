import { z } from "zod";
import { mapValues } from "../../model/names.js";
import type { OptionListing, OptionReference } from "../../model/reference.js";
import { declarationSchema } from "../../model/schema.js";
import { presets } from "../../presets/index.js";
import type { Preset } from "../../presets/preset.js";
import { optionTree, type OptionNode, type Shape } from "../option-tree.js";

function typeOf(shape: Shape): string {
  switch (shape.type) {
    case "string":
      return "text";
    case "json":
      return "any JSON";
    case "variants":
      return "probe step";
    case "integer":
      if (shape.max < Number.MAX_SAFE_INTEGER) return `integer, ${shape.min} to ${shape.max}`;
      return shape.min > Number.MIN_SAFE_INTEGER ? `integer, from ${shape.min}` : "integer";
    case "enum":
      return shape.values.map((value) => JSON.stringify(value)).join(", ");
    case "list":
    case "record": {
      const item = shape.of.type === "either" ? `(${typeOf(shape.of)})` : typeOf(shape.of);
      return `${shape.type === "list" ? "list" : "map"} of ${item}`;
    }
    case "nullable":
      return typeOf(shape.of);
    case "either":
      return shape.choices.map(typeOf).join(" or ");
    default:
      return shape.type;
  }
}

function optionsBelow(shape: Shape, path: string, section: string | undefined): OptionListing[] {
  switch (shape.type) {
    case "nullable":
      return optionsBelow(shape.of, path, section);
    case "list":
      return optionsBelow(shape.of, `${path}[]`, section);
    case "record":
      return optionsBelow(shape.of, `${path}.<${/^(tasks|workflows)$/.test(path) ? "id" : "name"}>`, section);
    case "object":
      return Object.entries(shape.options).flatMap(([key, node]) =>
        optionsAt(node, path === "" ? key : `${path}.${key}`, section ?? key),
      );
    default:
      return [];
  }
}

function optionsAt(node: OptionNode, path: string, section: string): OptionListing[] {
  const { description = "" } = node;
  const own = {
    section,
    path,
    type: typeOf(node),
    required: node.default === undefined,
    default: node.default,
    description,
  };
  // A group such as `execution` only holds other options, so it gets no row of its own.
  return [...(node.type === "object" && description === "" ? [] : [own]), ...optionsBelow(node, path, section)];
}

function findVariants(shape: Shape): Record<string, Shape> | undefined {
  if (shape.type === "variants") return shape.kinds;
  const inner = "of" in shape ? [shape.of] : shape.type === "object" ? Object.values(shape.options) : [];
  return inner.map(findVariants).find(Boolean);
}

/** Lists every option of the declaration, the probe steps and the presets, by reading their schemas. */
export function buildOptionReference(): OptionReference {
  const declaration = optionTree(declarationSchema);
  const all = Object.entries<Preset>(presets);
  const steps = Object.entries(findVariants(declaration) ?? {})
    .flatMap(([kind, step]) => optionsBelow(step, `<${kind}>`, "probes"))
    .filter(({ path }) => !path.endsWith(".kind"));
  return {
    options: [
      ...optionsBelow(declaration, "", undefined),
      ...steps,
      ...all.flatMap(([name, preset]) => optionsBelow(optionTree(preset.settings(z)), "settings", name)),
    ],
    presets: all.map(([name, { summary, endpoints, ops = {} }]) => ({
      name,
      summary,
      endpoints,
      ops: mapValues(ops, (op) => op.summary),
    })),
  };
}
