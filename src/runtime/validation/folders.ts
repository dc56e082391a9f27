import { accessSync, constants, existsSync, realpathSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { isInside, namesIn } from "../../host/files.js";
import { isOutOfReach } from "../../host/processes/liveness.js";
import { workingFolderOf } from "../../host/processes/process-table.js";
import { ownUid, statIfReachable } from "../../host/trees/writers.js";
import { presetNamed } from "../../presets/index.js";
import { askKeeper } from "../services/client/connection.js";
import { serviceDirOf, servicesDirOf, taskStateDirOf, type SlotContext } from "../state/paths.js";
import { openToOthers, ownedByAnother, trustFaults } from "../state/trust.js";
import { fault, type Check, type Problem, type Subject } from "./problem.js";
import { servicesIn } from "./scope.js";

/** Whether this user can write to the path, or create it if it does not exist. */
export function canWrite(path: string): boolean {
  try {
    if (!existsSync(path))
      return statSync(dirname(path), { throwIfNoEntry: false })?.isFile() !== true && canWrite(dirname(path));
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** The user may have made the state root, so it may be readable by others. The folders that hold data may not. */
function folderFaults(path: string, isPrivate: boolean): string[] {
  const entry = statIfReachable(path);
  if (entry === undefined) return [];
  if (!entry.isDirectory()) return [`${path} is not a folder. Move it away, or set NIXFIED_STATE_DIR.`];
  if (!isPrivate) return [];
  if (entry.uid !== ownUid()) return [ownedByAnother(path, entry.uid)];
  return (entry.mode & 0o077) === 0 ? [] : [openToOthers(path, entry.mode)];
}

function privateFolders(context: SlotContext): string[] {
  const services = existsSync(servicesDirOf(context)) ? namesIn(servicesDirOf(context)) : [];
  return [
    context.projectDir,
    context.checkoutDir,
    context.slotDir,
    taskStateDirOf(context),
    ...services.map((name) => serviceDirOf(context, name)),
  ];
}

export const checkFolders: Check = async ({ workspace: { context } }) => {
  const problems = [
    ...folderFaults(context.stateRoot, false),
    ...trustFaults(context),
    ...privateFolders(context).flatMap((path) => folderFaults(path, true)),
  ].map(fault);
  if (problems.length === 0 && !canWrite(taskStateDirOf(context)))
    problems.push(fault(`${context.slotDir} cannot be written to. Mend its permissions, or set NIXFIED_STATE_DIR.`));
  if (!canWrite(join(context.tmpBase, "nixfied")))
    problems.push(fault(`the temporary folder ${context.tmpBase} cannot be written to. Point TMPDIR at one that can.`));
  return { problems, fine: `the state in ${context.stateRoot} is private` };
};

/** Checks that a service's data exists and lies inside the slot. Returns undefined if the service is not running. */
async function dataProblems({ workspace: { context, assets } }: Subject, name: string): Promise<Problem[] | undefined> {
  const folder = serviceDirOf(context, name);
  const state = await askKeeper(folder, { op: "status" });
  if (state?.phase !== "ready") return undefined;
  if (state.pid === null) return []; // The container engine manages a container's data.
  const server = presetNamed(assets.model.services[name]?.preset ?? null)?.server;
  const showsItsData = server !== undefined && !server.worksInInstallation;
  const data = join(folder, "data");
  // A preset's server starts in the service's folder, and most then change into their data folder.
  const cwd = showsItsData && !isOutOfReach(state.keeper) ? workingFolderOf(state.pid) : undefined;
  if (showsItsData ? cwd?.endsWith(" (deleted)") : !existsSync(data))
    return [
      fault(`service "${name}" is running, but its data folder ${data} is gone. Run: \`nixfied svc ${name} reset\``),
    ];
  const own = join(realpathSync(context.slotDir), "services", name);
  const stray = [existsSync(data) ? realpathSync(data) : undefined, cwd].find((path) => path && !isInside(path, own));
  if (stray === undefined) return [];
  return [
    fault(
      `service "${name}" keeps its data in ${stray}, outside the slot. Stop it, and move the data back to ${data}.`,
    ),
  ];
}

export const checkServiceData: Check = async (subject) => {
  const found = await Promise.all(servicesIn(subject).map((name) => dataProblems(subject, name)));
  const running = found.filter((problems) => problems !== undefined);
  return {
    problems: running.flat(),
    fine: running.length === 0 ? "no service is running" : `${running.length} running, each on the slot's own data`,
  };
};
