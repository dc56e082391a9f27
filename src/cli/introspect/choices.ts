import { nearestName } from "../../model/names.js";

/** Words the error for an unknown choice: a guess from `choices` and `others`, then the list of all `choices`. */
export function unknownChoice(kind: string, typed: string, choices: string[], others: string[] = []): string[] {
  const nearest = nearestName(typed, [...choices.map((choice) => choice.split(" ")[0] as string), ...others]);
  const guess = nearest === undefined ? "" : `; did you mean ${JSON.stringify(nearest)}?`;
  return [`unknown ${kind} ${JSON.stringify(typed)}${guess}`, `valid: ${choices.join(", ")}`];
}
