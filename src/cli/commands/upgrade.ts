import { blockChanges, hasBlock } from "../../install/agents/files.js";
import { applyChanges } from "../../install/changes.js";
import { importWarnings } from "../../install/earlier-imports.js";
import { flakeUsesNixfied, locksNixfied, updateCommand, updateLock } from "../../install/flake.js";
import { ownedFileChanges, RECORD_FILE } from "../../install/owned-files.js";
import { isPresent } from "../../install/files/user-files.js";
import { ALL_DECLARATION_FILES } from "../../model/declaration-files.js";
import { asUserError, preconditionError } from "../../model/errors.js";
import type { Handler, Invocation } from "../invocation.js";
import { reportOutcome, targetFolder, type Outcome } from "./framework-shared.js";

/** Lists the faults that this version finds in the declaration, for the user to fix. */
function declarationFaults(invocation: Invocation, root: string, isDeclared: boolean): Promise<string[]> {
  return invocation.loader.assetsIfAny(true).then(
    (assets) => (assets === undefined ? [] : importWarnings(root, assets.model.tasks)),
    // Only Nix can say what is wrong with a flake's declaration.
    (error: unknown) => (isDeclared ? asUserError(error).lines : []),
  );
}

export const upgrade: Handler = async (invocation) => {
  const { args, terminal } = invocation;
  const root = targetFolder(invocation);
  const hasRecord = isPresent(root, RECORD_FILE);
  const isDeclared = ALL_DECLARATION_FILES.some((name) => isPresent(root, name));
  if (!hasRecord && !isDeclared && !flakeUsesNixfied(root))
    throw preconditionError(
      `${root} is not the root of a project. Run this there, or run \`nixfied framework::install\`.`,
    );

  const changes = hasRecord ? ownedFileChanges(root) : [];
  // A declaration with faults is reported below, and its block stays until they are mended.
  const assets = hasBlock(root) ? await invocation.loader.assetsIfAny(true).catch(() => undefined) : undefined;
  const block = assets === undefined ? { files: [], warnings: [] } : blockChanges(root, assets, flakeUsesNixfied(root));
  const command = locksNixfied(root) ? updateCommand() : undefined;
  const outcome: Outcome = {
    files: [...changes, ...block.files],
    warnings: [
      ...changes.flatMap(({ path, action }) =>
        action === "kept" ? `${path} was changed by hand; delete it to get the new one` : [],
      ),
      ...block.warnings,
      ...(await declarationFaults(invocation, root, isDeclared)),
    ],
  };
  if (args.has("dry-run")) {
    if (command !== undefined) terminal.note("INFO", `would run: ${command.join(" ")}`);
  } else {
    applyChanges(root, [...changes, ...block.files]);
    if (command !== undefined)
      outcome.files.push({ path: "flake.lock", action: updateLock(root, command) ? "updated" : "current" });
  }
  if (outcome.files.length === 0 && command === undefined) terminal.note("SKIP", "the framework owns nothing here");
  reportOutcome(invocation, outcome, { command: command ?? null });
  return 0;
};
