import { realpathSync, existsSync } from "node:fs";
import { resolve } from "node:path";
import type { FlakeDoubt } from "../../kernel/slots/flake-checkout.js";
import { preconditionError, usageError } from "../../model/errors.js";
import { someOf } from "../../model/names.js";
import { shellQuote } from "../../model/shell-quote.js";
import { differingDeclarationFiles } from "../../runtime/flake/compare.js";
import { callOf, findFlakeCheckout, namedFlakeCheckout } from "../../runtime/flake/find-checkout.js";
import type { FlakeSource } from "../../runtime/flake/flake-source.js";
import type { Project } from "../../runtime/workspace/workspace.js";
import type { ProjectRequest } from "./source.js";

type Placement = Pick<Project, "checkout" | "isReadOnly" | "doubt" | "warning">;

export function namedPath(cwd: string, named: string): string {
  const path = resolve(cwd, named);
  if (!existsSync(path)) throw usageError(`--project: ${path} does not exist`);
  return realpathSync.native(path);
}

function explain(doubt: FlakeDoubt): string[] {
  const naming = `--project ${shellQuote(doubt.folder)}`;
  switch (doubt.kind) {
    case "differs":
      return [
        `${doubt.folder} may not be this flake's checkout, so nothing was done: its ${doubt.file} is not as Nix read it.`,
        `If it is, and was edited since, run it again with \`nix run\`, or name it: ${naming}`,
        "If the flake came from another folder, name that one with --project.",
      ];
    case "other-than-shell":
      return [
        `this shell is for ${doubt.shellCheckout}, and you are in ${doubt.folder}, so nothing was done.`,
        `Run \`nix develop\` here, or name the checkout: --project ${shellQuote(doubt.shellCheckout)}`,
      ];
    case "below":
      return [
        `${doubt.folder} has this flake's files, but Nix does not say that it came from there, so nothing was done.`,
        `Run the command in that folder, or name it: ${naming}`,
      ];
  }
}

/**
 * Accepts a checkout that `--project` or the development shell names, without requiring its files to match the flake.
 * It warns if the declaration there has changed since Nix read it.
 */
function acceptNamedCheckout(source: FlakeSource, checkout: string): Placement {
  const changed = differingDeclarationFiles(source, checkout);
  const warning = `the declaration in ${checkout} has changed since Nix read it (${someOf(changed)}), and this command uses the old one. Enter \`nix develop\` again, or use \`nix run\` there.`;
  return { checkout, isReadOnly: false, ...(changed.length > 0 && { warning }) };
}

/** Decides where a flake's command works: in a checkout, or in a copy of the flake's source. */
export function chooseFlakeCheckout(source: FlakeSource, { cwd, named, caller, readOnly }: ProjectRequest): Placement {
  const inCopy = { checkout: source.folder, isReadOnly: true };
  if (named !== undefined) {
    const checkout = namedFlakeCheckout(source, namedPath(cwd, named));
    if (checkout !== undefined) return checkout === source.folder ? inCopy : acceptNamedCheckout(source, checkout);
    throw preconditionError(
      `--project: there is no flake.nix in ${resolve(cwd, named)} or above it. Name the checkout.`,
    );
  }
  const call = callOf(source, caller);
  const found = findFlakeCheckout({ source, call, cwd: realpathSync.native(cwd), caller, readOnly });
  if (found.kind === "copy") return inCopy;
  if (found.kind !== "checkout") return { ...inCopy, doubt: explain(found) };
  if (found.folder === source.folder) return inCopy;
  return call.kind === "shell"
    ? acceptNamedCheckout(source, found.folder)
    : { checkout: found.folder, isReadOnly: false };
}
