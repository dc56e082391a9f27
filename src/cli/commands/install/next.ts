import type { Draft } from "../../../install/draft.js";
import type { DraftCheck } from "./validate.js";

type Words = string[];

const CI = ["ci", "--summary"];
const VALIDATE = ["validate-env"];

/** Writes our commands as the user types them. `launcher` is "flake", or what `launcherOf` gives. */
function commandLine(commands: Words[], launcher: string): string {
  const lines = commands.map(([name, ...flags]) => {
    const words = launcher === "flake" ? [`nix run .#${name}`, ...(flags.length > 0 ? ["--"] : [])] : [launcher, name];
    return [...words, ...flags].join(" ");
  });
  return lines.join(" && ");
}

/** The commands that start the services. Containers that cannot run here are left out, if the application can do without. */
function startCommands({ tasks, optionalImages }: Draft, check: DraftCheck | undefined): Words[] {
  const failed = check?.failedServices ?? [];
  const excluded = optionalImages.filter((name) => failed.includes(name));
  // A project's own `up` keeps that name.
  const up = [tasks.includes("task.up") ? "framework::up" : "up"];
  const hasOtherFailure = failed.some((name) => name === undefined || !excluded.includes(name));
  return [
    ...(hasOtherFailure ? [VALIDATE] : []),
    excluded.length > 0 ? [...up, "--exclude-services", excluded.join(",")] : up,
  ];
}

/**
 * Says what to run after an install. For an application that is `up`. Otherwise it is `validate-env` if a failed check
 * would stop `ci`, and else `ci`, `up` or `help`. `hints` name whichever of `up` and `ci` is not next.
 */
export function nextSteps(
  draft: Draft,
  check: DraftCheck | undefined,
  launcher: string,
): { next: string; hints: string[] } {
  const { hasApplication, usedByCi, services, firstCommands } = draft;
  const start = startCommands(draft, check);
  const startsNext = hasApplication || (usedByCi === undefined && services.length > 0 && check?.ok === true);
  const other = check?.stopsCi ? VALIDATE : usedByCi === undefined ? ["help"] : CI;
  return {
    next: [...firstCommands, commandLine(startsNext ? start : [other], launcher)].join(" && "),
    hints: [
      ...(startsNext && usedByCi !== undefined ? [`to run the checks: ${commandLine([CI], launcher)}`] : []),
      ...(!startsNext && services.length > 0
        ? [`to start the services: ${commandLine(start.slice(-1), launcher)}`]
        : []),
    ],
  };
}
