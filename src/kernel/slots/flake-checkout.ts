// Nix gives an app a copy of the flake's files, but not the folder that they came from. So the checkout is found by
// comparing that copy with the flakes in and around the working folder.

/** How the command was started. Only with `nix run` (`app`) has Nix certainly just read the checkout. */
export type FlakeCall = { kind: "app" } | { kind: "installed" } | { kind: "shell"; checkout: string };

export interface FlakeFacts {
  call: FlakeCall;
  /** The candidate flake folders for the working folder and each of its parents, nearest first. */
  around: string[];
  /** The nearest folder at or above the working folder whose flake mentions Nixfied. */
  nearestProject: string | undefined;
  /** The flakes in the working folder's own subfolders. */
  below(): string[];
  hasSameFlakeFile(folder: string): boolean;
  /** Returns a file that differs between this folder and Nix's copy, or undefined if they match. */
  differingFile(folder: string): string | undefined;
  /** Like `differingFile`, but compares only the files that make up the declaration. */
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
    // An installed command applies to the nearest project, so never fall back to a project that encloses it.
    if (call.kind === "installed" && folder === nearestProject) return { kind: "differs", folder, file };
    if (facts.hasSameFlakeFile(folder)) doubt ??= { kind: "differs", folder, file };
  }
  if (doubt !== undefined) return doubt;
  // A matching subfolder is not proof: the user may have run that flake, or an identical one elsewhere.
  const folder = facts.below().find((candidate) => differenceOf(candidate) === undefined);
  return folder === undefined ? { kind: "copy" } : { kind: "below", folder };
}
