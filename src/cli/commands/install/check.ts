import { CHOICES_FILE, keptChoices } from "../../../install/choices.js";
import type { Draft } from "../../../install/draft.js";
import { driftOf, type Drift } from "../../../install/drift.js";
import { asUserError, usageError } from "../../../model/errors.js";
import type { Invocation } from "../../invocation.js";
import { drafterOf, givenChoices } from "./drafting.js";

const WRITING_FLAGS = ["nix", "flake", "format", "agents", "dry-run"] as const;

/** `framework::install --check`: says how the declaration differs from what the repository says now. */
export async function checkDrift(invocation: Invocation, root: string, isFlake: boolean): Promise<number> {
  const { args, terminal, json } = invocation;
  const other = WRITING_FLAGS.find((flag) => args.has(flag));
  if (other !== undefined) throw usageError(`--check writes nothing, so it does not go with --${other}`);
  const { model } = await invocation.loaderWith({ cwd: root, isDry: true }).assets();
  const drafter = await drafterOf(invocation, root, isFlake);
  const given = givenChoices(invocation);
  let draft: Draft;
  let drift: Drift[];
  try {
    const choices = { ...keptChoices(root), ...given };
    draft = drafter(choices, true);
    drift = driftOf(draft, model);
    // An install on a machine without a container engine takes fewer jobs, which is no drift on any machine.
    const smaller = drift.length === 0 ? draft : drafter(choices, false);
    if (driftOf(smaller, model).length < drift.length) [draft, drift] = [smaller, driftOf(smaller, model)];
  } catch (error) {
    const { exitCode, lines } = asUserError(error);
    if (exitCode !== 2) throw error;
    // Only a fault in this command line is the user's. A job or a file that an earlier install named may be gone.
    draft = drafter(given);
    const kind = lines[0]?.startsWith("--job") ? "step" : "service";
    drift = [{ kind, name: CHOICES_FILE, message: `${CHOICES_FILE} no longer fits the repository: ${lines[0]}` }];
  }
  const { leftOut, unread } = draft;
  for (const warning of unread) terminal.note("WARN", warning);
  for (const { message } of drift) terminal.note("ERROR", message);
  // What a file that cannot be read says is not known.
  const ok = drift.length === 0 && unread.length === 0;
  const missed = leftOut.filter(({ does }) => does !== "other").length;
  if (ok) terminal.note("OK", "the declaration has the repository's services, versions and steps");
  else if (drift.length === 0) terminal.note("ERROR", "a file could not be read, so the declaration may have drifted");
  else terminal.note("INFO", "edit the declaration, or move it away, run the install again, and compare the two");
  if (missed > 0) terminal.note("INFO", `ci still leaves out ${missed} of the tests and checks; --json lists them`);
  if (json) terminal.json({ version: 1, ok, drift, leftOut, warnings: unread });
  return ok ? 0 : 1;
}
