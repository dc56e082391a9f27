import type { Variables } from "./environment.js";

/** The variables that make most tools print in colour, although their output is a pipe. */
const FORCING: Variables = { FORCE_COLOR: "1", CLICOLOR_FORCE: "1", CARGO_TERM_COLOR: "always" };

/** Asks for colour, unless the user or the declaration has said anything about it. */
export function withColour(env: Variables, isWanted: boolean | undefined): Variables {
  const isDecided = ["NO_COLOR", "FORCE_COLOR", "CLICOLOR_FORCE"].some((name) => env[name]) || env.CLICOLOR === "0";
  return isWanted && !isDecided ? { ...FORCING, ...env } : env;
}
