// A project's format check also reads the declaration, so that is written as its Prettier would write it.
import type { JsonStyle } from "./declaration-text.js";
import type { Repository } from "./repository.js";

const CONFIGURATION = /^(\.prettierrc(\.\w+)?|prettier\.config\.\w+)$/;

/** Reads the settings from the text of the configuration, which may be code. */
export function jsonStyleOf(repository: Repository): JsonStyle {
  const files = repository.levels.flatMap((level) =>
    repository.namesIn(level).flatMap((name) => (CONFIGURATION.test(name) ? `${level}/${name}` : [])),
  );
  const ofPackage = JSON.stringify(repository.json("package.json")?.prettier) ?? "";
  const text = ofPackage || repository.peek(files[0] ?? ".prettierrc");
  // What follows `overrides` is for other files.
  const setting = (name: string): string | undefined =>
    new RegExp(`\\b${name}["']?\\s*[:=]\\s*(\\w+)`).exec(text.split("overrides")[0] as string)?.[1];
  const tabWidth = Math.min(Number(setting("tabWidth")) || 2, 8);
  return {
    tabWidth,
    useTabs: setting("useTabs") === "true",
    width: Number(setting("printWidth")) || 80,
    // Prettier leaves an object on several lines under any settings, also under those of a shared package.
    joinsObjects: text === "",
  };
}
