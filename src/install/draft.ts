import { basename, resolve } from "node:path";
import { namesIn } from "../host/files.js";
import { findProgram, machineFolders } from "../host/programs.js";
import { UserError } from "../model/errors.js";
import { findPackage } from "../runtime/services/sources/binaries.js";
import { readCompose, type Compose } from "./compose-file.js";
import { importServices, type Machine } from "./compose-services.js";
import { importScripts, readPackage } from "./package-scripts.js";
import { isPresent } from "./user-files.js";

/** Yarn's Plug'n'Play files, which take the place of node_modules. */
const YARN_FILES = [".pnp.cjs", ".pnp.loader.mjs", ".yarn"];

export interface Draft {
  declaration: object;
  tasks: string[];
  services: string[];
  warnings: string[];
}

export interface DraftRequest {
  isFlake: boolean;
  /** A compose file to read in place of the usual ones, or false for none. */
  compose: string | undefined | false;
  /** A script with one of these names cannot become a command of the same name. */
  builtInCommands: string[];
}

function machineFor(root: string, isFlake: boolean): Machine {
  return {
    // A flake's launchers bring the servers.
    hasServer: ({ server }) => isFlake || findProgram(server.names, machineFolders(server.folders)) !== undefined,
    isFlake,
    hasTestcontainers: !isFlake && findPackage("testcontainers", root) !== undefined,
    namesIn: (path) => namesIn(resolve(root, path)),
  };
}

async function composeOf(root: string, named: DraftRequest["compose"]): Promise<Compose> {
  try {
    return named === false ? { files: [], services: [], hasIncludes: false } : await readCompose(root, named);
  } catch (error) {
    if (error instanceof UserError)
      error.lines.push("Nothing was written. Mend the file, or install with --no-compose.");
    throw error;
  }
}

/** Drafts a first declaration from the repository's package.json and compose file. */
export async function draftDeclaration(
  root: string,
  { isFlake, compose, builtInCommands }: DraftRequest,
): Promise<Draft> {
  const manifest = readPackage(root);
  const imported = importServices(await composeOf(root, compose), machineFor(root, isFlake));
  const { tasks, workflows, warnings } = importScripts(
    manifest ?? { manager: "npm", scripts: {} },
    imported.backing,
    builtInCommands,
  );
  const includeIgnored = ["node_modules", ...YARN_FILES.filter((name) => isPresent(root, name))];
  const isInstalled = includeIgnored.some((name) => name !== ".yarn" && isPresent(root, name));
  if (manifest?.hasDependencies && !isInstalled)
    warnings.push(`the packages are not installed: run \`${manifest.manager} install\``);

  const id =
    (manifest?.name || basename(root))
      .normalize()
      .replace(/[^\p{L}\p{N}@/._-]+/gu, "-")
      .match(/^.{1,50}/u)?.[0] ?? "project";
  const { ports, services } = imported;
  const parts = { project: { id }, ports, services, tasks, workflows, ephemeral: manifest ? { includeIgnored } : {} };
  return {
    declaration: Object.fromEntries(Object.entries(parts).filter(([, part]) => Object.keys(part).length > 0)),
    tasks: Object.keys(tasks),
    services: Object.keys(services),
    warnings: [...imported.warnings, ...warnings],
  };
}
