/**
 * Nix gives an app a copy of the flake's files, and never the folder that they came from. So the checkout is recognised
 * by its files, among the folders that the user stands in.
 */

/** How the launcher was started. Only `nix run` is sure to have read the checkout a moment ago. */
export type FlakeCall = { kind: "app" } | { kind: "installed" } | { kind: "shell"; checkout: string };

export interface FlakeFacts {
  call: FlakeCall;
  /** The flakes around the working folder that could be this one, nearest first. */
  around: string[];
  /** The nearest folder at or above the working folder whose flake mentions Nixfied. */
  nearestProject: string | undefined;
  /** The flakes in the working folder's own subfolders. */
  below(): string[];
  hasSameFlakeFile(folder: string): boolean;
  /** A file in which the folder differs from what Nix read. */
  differingFile(folder: string): string | undefined;
  /** The same, among only the files that the declaration is made of. */
  differingDeclarationFile(folder: string): string | undefined;
}

export type FlakeDoubt =
  | { kind: "differs"; folder: string; file: string }
  | { kind: "other-than-shell"; folder: string; shellCheckout: string }
  | { kind: "below"; folder: string };

export type FlakeCheckout = { kind: "checkout"; folder: string } | { kind: "copy" } | FlakeDoubt;

export function chooseFlakeCheckout(facts: FlakeFacts): FlakeCheckout {
  const { call, around, nearestProject } = facts;
  if (call.kind === "shell") {
    return nearestProject === undefined || nearestProject === call.checkout
      ? { kind: "checkout", folder: call.checkout }
      : { kind: "other-than-shell", folder: nearestProject, shellCheckout: call.checkout };
  }
  const differenceOf = call.kind === "app" ? facts.differingFile : facts.differingDeclarationFile;
  let doubt: FlakeDoubt | undefined;
  for (const folder of around) {
    const file = differenceOf(folder);
    if (file === undefined) return { kind: "checkout", folder };
    // An installed command is meant for the project that the user stands in, and never for one around that.
    if (call.kind === "installed" && folder === nearestProject) return { kind: "differs", folder, file };
    if (facts.hasSameFlakeFile(folder)) doubt ??= { kind: "differs", folder, file };
  }
  if (doubt !== undefined) return doubt;
  // The user may have named this subfolder, or an equal flake elsewhere.
  const folder = facts.below().find((candidate) => differenceOf(candidate) === undefined);
  return folder === undefined ? { kind: "copy" } : { kind: "below", folder };
}
