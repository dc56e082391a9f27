import { basename } from "node:path";
import { excerpt } from "../files/notes.js";
import type { Values } from "../files/values.js";
import type { Recipes } from "../recipes/recipes.js";
import { classify, isWork, dominantWork, type ClassifiedStatement } from "./classify.js";

/** A script with its working folder and environment variables, such as a step of a CI job. */
export interface Step {
  script: string;
  folder: string;
  env: Values;
  /** The names of the variables that come from the CI system's secrets. */
  secrets: string[];
}

/** A part of a step. It becomes one task or service, unless it only installs packages, waits or starts servers. */
export interface Piece extends Step, Pick<ClassifiedStatement, "kind" | "words" | "isBackground"> {
  /** The name of the container in which the CI job runs this piece, if any. */
  container?: string;
}

/** The result of splitting a script into pieces. */
export interface Reading {
  pieces: Piece[];
  /** The commands that were left out, each as a message with the reason. */
  skipped: string[];
}

/** A short name for what a piece does, such as `db:migrate` for `npm run db:migrate`. */
export function labelOf({ words, script }: Piece): string {
  if (script.includes("GITHUB_ENV") && /^(echo|printf|cat)$/.test(words[0] ?? "")) return "variables";
  const names = words
    .filter((word) => /^[A-Za-z./][\w.:/-]*$/.test(word))
    .map((word) => basename(word).replace(/^\.+|\.\w+$/g, ""));
  const isRunner = (name: string): boolean =>
    /^(npm|pnpm|yarn|bun|run|make|just|task|node|(ba)?sh|python3?|php[\d.]*|manage|artisan|)$/.test(name);
  const own = names.filter((name) => !isRunner(name));
  return (
    own
      .slice(0, isRunner(names[0] ?? "") || own[1]?.length === 0 ? 1 : 2)
      .join("-")
      .slice(0, 30) || "step"
  );
}

/**
 * Splits a step into pieces, and skips the commands that are unsafe in a checkout. Commands that follow a `cd` or set
 * variables stay in one piece, unless a server or a background command starts between them.
 */
export function readStep(recipes: Recipes, step: Step, assumesThrowawayHost = true): Reading {
  const all = classify(recipes, step.script, { folder: step.folder, callers: [], assumesThrowawayHost });
  const skipped = all.flatMap(({ text, hazard }) => (hazard === undefined ? [] : `${excerpt(text)}: ${hazard}`));
  // Drop lines such as `set -euo pipefail`, since every task's shell is already strict.
  const items = all.filter(
    ({ hazard, text, kind }) => !hazard && kind !== "noise" && !/^set( -[euxo]+| pipefail)+$/.test(text),
  );
  const pieces: Piece[] = [];
  const state: string[] = [];
  let [open, before]: [ClassifiedStatement[], string[]] = [[], []];
  const close = (): void => {
    const main = dominantWork(open);
    const lines = [...before, ...open.slice(0, open.findLastIndex(isWork) + 1).map(({ text }) => text)];
    if (main)
      pieces.push({
        ...step,
        script: lines.join("\n"),
        kind: main.kind,
        words: main.words,
        isBackground: main.isBackground,
      });
    [open, before] = [[], [...state]];
  };
  for (const item of items) {
    if (item.isBackground || item.kind === "servers") close();
    if (item.kind === "state") state.push(item.text);
    if (item.kind === "state" || isWork(item)) open.push(item);
    else pieces.push({ ...step, script: item.text, kind: item.kind, words: item.words, isBackground: false });
    if (item.isBackground || state.length === 0) close();
  }
  close();
  return { pieces, skipped };
}
