import { basename } from "node:path";
import { excerpt } from "../files/notes.js";
import type { Values } from "../files/values.js";
import type { Recipes } from "../recipes/recipes.js";
import { classify, isWork, leadingWork, type Item } from "./classify.js";

/** A script with all that it runs in, such as a step of a CI job. */
export interface Step {
  script: string;
  folder: string;
  env: Values;
  /** The variables that come from the CI system's secrets. */
  secrets: string[];
}

/** A part of a step that becomes one task or service, or that only tells something about the servers. */
export interface Piece extends Step, Pick<Item, "kind" | "words" | "isBackground"> {
  /** The name of the container that ran it. */
  container?: string;
}

export interface Reading {
  pieces: Piece[];
  /** What was left out, each with the reason. */
  left: string[];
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
 * Splits a step into pieces, and drops what must not run here. Commands that share variables or a `cd` stay in one
 * piece, unless a server comes between them.
 */
export function readStep(recipes: Recipes, step: Step, isForeign = true): Reading {
  const all = classify(recipes, step.script, { folder: step.folder, callers: [], isForeign });
  const left = all.flatMap(({ text, hazard }) => (hazard === undefined ? [] : `${excerpt(text)}: ${hazard}`));
  // Every task has these options already.
  const items = all.filter(
    ({ hazard, text, kind }) => !hazard && kind !== "noise" && !/^set( -[euxo]+| pipefail)+$/.test(text),
  );
  const pieces: Piece[] = [];
  const state: string[] = [];
  let [open, before]: [Item[], string[]] = [[], []];
  const close = (): void => {
    const main = leadingWork(open);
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
  return { pieces, left };
}
