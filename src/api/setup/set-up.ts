import { mainCheckoutOf } from "../../host/trees/worktrees.js";
import { asUserError, preconditionError, UserError } from "../../model/errors.js";
import { checkoutPathsOf } from "../../runtime/checkout/open-checkout.js";
import { readOnlyStateError, standInFor } from "../../runtime/runs/read-only-state.js";
import { withSetupLock } from "../../runtime/setup/lock.js";
import { newStopControl, type RunningControls } from "../controls.js";
import type { SetupResult } from "../data.js";
import type { ProjectLoader } from "../project/loader.js";
import type { SetupScope } from "./scope.js";
import { SetupSteps, WAY_AROUND, type StepsRequest } from "./steps.js";

async function carryOut(loader: ProjectLoader, controls: RunningControls, request: StepsRequest): Promise<SetupResult> {
  const { env, isDry = false } = loader.caller;
  const project = await loader.openPlacedProject();
  const from = mainCheckoutOf(project.checkout) ?? null;
  const result: SetupResult = { dryRun: isDry, from, copied: [], cloned: [], tasks: [] };
  // The command that began the enclosing run has seen to it, and may be holding the lock.
  if (project.parent !== undefined) return result;
  const steps = new SetupSteps(loader, request);
  if (isDry) {
    await steps.carryOut(checkoutPathsOf(project, env), controls, result);
    return result;
  }
  const paths = await loader.openCheckout();
  if (!request.isAsked && !(await steps.isAnyDue(paths))) return result;
  const readOnlyError = readOnlyStateError(paths);
  if (readOnlyError !== undefined && !request.sparesData) throw readOnlyError;
  const writable = readOnlyError === undefined ? paths : standInFor(await loader.openWorkspace({ readOnly: true }));
  await withSetupLock(writable, controls, () => steps.carryOut(writable, controls, result, writable !== paths));
  // The declaration may read a file that has just been copied.
  loader.forget();
  return result;
}

/** The command `setup`. It throws if a step fails, and returns what it has done so far if it is asked to stop. */
export async function setUp(
  loader: ProjectLoader,
  controls: RunningControls,
  { force }: { force?: boolean },
): Promise<SetupResult> {
  if ((await loader.openPlacedProject()).isReadOnly)
    throw preconditionError("setup needs a checkout. Run it in one, or name one with --project.");
  return carryOut(loader, controls, { isAsked: true, force });
}

/** Does what is due before another command. Its messages keep out of that command's stdout. */
export async function setUpFirst(loader: ProjectLoader, controls: RunningControls, scope: SetupScope): Promise<void> {
  try {
    await carryOut(loader, { ...controls, note: loader.caller.notifier.note }, scope);
  } catch (error) {
    const { exitCode, lines, code } = asUserError(error);
    throw code === "setup-failed" ? new UserError(exitCode, [...lines, WAY_AROUND], code) : error;
  }
}

/** For a dry run: says what `setup` would do first. */
export function announceSetup(loader: ProjectLoader, scope: SetupScope): Promise<void> {
  const refuse = (): never => {
    throw new Error("a dry run starts no run");
  };
  const { note } = loader.caller.notifier;
  return setUpFirst(loader, { note, stop: newStopControl(), present: refuse, presentAside: refuse }, scope);
}
