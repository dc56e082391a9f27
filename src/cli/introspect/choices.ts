import { nearestName } from "../../model/names.js";

/** Lines for a word that is none of a short, fixed list: a guess among it and `others`, then the whole list. */
export function unknownChoice(kind: string, typed: string, choices: string[], others: string[] = []): string[] {
  const nearest = nearestName(typed, [...choices.map((choice) => choice.split(" ")[0] as string), ...others]);
  const guess = nearest === undefined ? "" : `; did you mean ${JSON.stringify(nearest)}?`;
  return [`unknown ${kind} ${JSON.stringify(typed)}${guess}`, `valid: ${choices.join(", ")}`];
}
