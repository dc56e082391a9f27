export interface FailedCommand {
  /** Its script, and the end of what it printed. */
  text: string;
  /** The caller's variables that it did not get. */
  hidden: string[];
}

const MAX_NAMED = 5;

/** What of its surroundings may have made a command fail. `where` is its key in the declaration. */
export function failureHints(where: string, { text, hidden }: FailedCommand): ["INFO" | "WARN", string][] {
  if (hidden.length === 0) return [];
  const mentioned = new Set(text.match(/\w+/g));
  const named = hidden.filter((name) => mentioned.has(name)).slice(0, MAX_NAMED);
  if (named.length === 0)
    return [["INFO", `${where} does not see most of your variables. If it needs one, add that to its passThroughEnv.`]];
  return [
    [
      "WARN",
      `${where} does not see your ${named.join(", ")}. To pass it on, set "passThroughEnv": ${JSON.stringify(named)}.`,
    ],
  ];
}
