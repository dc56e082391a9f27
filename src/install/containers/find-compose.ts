import { basename, dirname, join } from "node:path";
import { usageError } from "../../model/errors.js";
import { someOf } from "../../model/names.js";
import { readEnvFile } from "../files/env-files.js";
import type { Repository } from "../files/repository.js";
import { readUserFile, textsOf } from "../files/user-files.js";
import { yamlDocuments } from "../files/yaml-documents.js";
import { readCompose, type ComposeRequest } from "./compose-file.js";
import { withRoles, type ClassifiedContainer } from "./roles.js";

/** The names of a compose file, in Compose's order of preference. */
const USUAL_NAMES = ["compose.yaml", "compose.yml", "docker-compose.yaml", "docker-compose.yml"];
const ANY_NAME = /^([\w-]+[.-])?(docker-)?compose([._-][\w.-]+)?\.ya?ml$/;
const FOR_DEVELOPMENT = /(^|[/._-])(dev|develop|development|local)([/._-]|$)/;
const FOR_TESTS = /(^|[/._-])(tests?|testing|ci|e2e)([/._-]|$)/;
const FOR_OTHERS =
  /(^|[/._-])(prod|production|staging|deploy\w*|(self-?)?hosting|examples?|samples?|fixtures|templates?|docs|override)([/._-]|$)/;
const MAX_TRIED = 6;

/** The files that Compose reads in a folder without `-f`: the first default name that exists, and its override file. */
export function usualFilesIn(repository: Repository, folder: string): string[] {
  const present = (names: string[]): string[] =>
    names.map((name) => join(folder, name)).filter((path) => repository.has(path));
  const [main] = present(USUAL_NAMES);
  const overrides = present(USUAL_NAMES.map((name) => name.replace(".", ".override.")).toSorted(sameStemFirst(main)));
  return main === undefined ? [] : [main, ...overrides.slice(0, 1)];
}

/** Sorts the override files named like `main` first: `compose.*` or `docker-compose.*`, told by the first letter. */
const sameStemFirst =
  (main = "") =>
  (left: string, right: string): number =>
    Number(right[0] === basename(main)[0]) - Number(left[0] === basename(main)[0]);

/** The project that Compose would run in a folder: that of COMPOSE_FILE, or else the usual files. */
export function defaultRequest(
  repository: Repository,
  folder: string,
  caller: NodeJS.Dict<string> = {},
): ComposeRequest {
  const dotenv = readEnvFile(repository, join(folder, ".env"));
  const setting = (name: string): string | undefined => caller[name] || dotenv?.values.get(name)?.text;
  const named = setting("COMPOSE_FILE")?.split(setting("COMPOSE_PATH_SEPARATOR") || ":") ?? [];
  const files = named.filter(Boolean).map((file) => repository.path(folder, file));
  if (files[0] === undefined) return { files: usualFilesIn(repository, folder) };
  return { files, envFiles: [...new Set([join(dirname(files[0]), ".env"), join(folder, ".env")])] };
}

function devContainerFiles(repository: Repository): string[] {
  return [".devcontainer/devcontainer.json", ".devcontainer.json"].flatMap((name) => {
    const file = join(repository.top, name);
    return textsOf(repository.json(file)?.dockerComposeFile).map((path) => repository.path(dirname(file), path));
  });
}

function otherFiles(repository: Repository): string[] {
  const above = repository.levels
    .slice(1)
    .flatMap((level) => [level, join(level, "docker")])
    .flatMap((folder) => repository.namesIn(folder).map((name) => join(folder, name)));
  return [...repository.files, ...above].filter((file) => ANY_NAME.test(basename(file)));
}

/**
 * Ranks a compose file by its path. The lower the rank, the likelier the file is meant for development, and a rank
 * below 1000 means that the path says so, as in `compose.dev.yml`.
 */
function rankOf(file: string): number {
  const isForDevelopment = FOR_DEVELOPMENT.test(
    file.replace(/[\w-]+-compose\.ya?ml$/, (name) => (/^docker/.test(name) ? name : "")),
  );
  const kind = isForDevelopment ? 0 : FOR_TESTS.test(file) ? 3 : USUAL_NAMES.includes(basename(file)) ? 1 : 2;
  return kind * 1000 + Math.min(file.split("/").length * 100 + basename(file).length, 999);
}

const hasServers = (containers: ClassifiedContainer[]): boolean => containers.some(({ role }) => role === "server");

/**
 * Whether a compose project looks meant for deployment: a container of no known image depends on others, and does not
 * mount the project's folder.
 */
const isForDeployment = (containers: ClassifiedContainer[]): boolean =>
  containers.some(
    ({ known, role, dependsOn, mounts }) =>
      known === undefined &&
      /server|application/.test(role) &&
      dependsOn.size > 0 &&
      !mounts.some(({ path }) => path === "."),
  );

/** Exits 2 if the file that the user named cannot be read. */
function refuseUnreadable({ root }: Repository, file: string): void {
  const text = readUserFile(root, file);
  if (text === undefined) throw usageError(`--compose: ${file} is not a file`);
  yamlDocuments(file, text);
}

/**
 * Finds and reads the compose project for development, and tells the user which compose files it skipped. `dialled` are
 * the kinds of server that `.env` has an address of.
 */
export function findCompose(
  repository: Repository,
  named: string | undefined,
  caller: NodeJS.Dict<string>,
  dialled: string[],
): ClassifiedContainer[] {
  const profiles = caller.COMPOSE_PROFILES?.split(",");
  const read = (request: ComposeRequest): { files: string[]; containers: ClassifiedContainer[] } => ({
    files: request.files,
    containers: withRoles(repository, readCompose(repository, { ...request, profiles })),
  });
  if (named !== undefined) {
    refuseUnreadable(repository, named);
    return read({ files: [repository.path(named)] }).containers;
  }
  const usual = repository.levels.map((level) => defaultRequest(repository, level, level === "." ? caller : {}));
  const first = usual.find(({ files }) => files.length > 0) ?? { files: [] };
  const others = otherFiles(repository).filter((file) => !first.files.includes(file));
  // A project may have a file for each database that it supports, such as `compose.postgres.yml`.
  const isUndialled = (file: string): number => Number(!dialled.some((kind) => basename(file).includes(kind)));
  const kindOf = (file: string): number => Math.floor(rankOf(file) / 1000);
  const ranked = others
    .filter((file) => !FOR_OTHERS.test(file))
    .toSorted(
      (left, right) =>
        kindOf(left) - kindOf(right) || isUndialled(left) - isUndialled(right) || rankOf(left) - rankOf(right),
    );
  const alone = (file: string): string[] =>
    USUAL_NAMES.includes(basename(file)) ? usualFilesIn(repository, dirname(file)) : [file];
  const forDevelopment = ranked.filter((file) => rankOf(file) < 1000).map(alone);
  let chosen = read(first);
  const isSettled =
    first.envFiles !== undefined || (hasServers(chosen.containers) && !isForDeployment(chosen.containers));
  const candidates = hasServers(chosen.containers)
    ? forDevelopment
    : [...forDevelopment, devContainerFiles(repository), ...ranked.slice(forDevelopment.length).map(alone)];
  const isUsable = ({ containers }: typeof chosen): boolean =>
    hasServers(containers) && containers.every(({ image, build }) => image !== undefined || build !== undefined);
  for (const files of isSettled ? [] : candidates.slice(0, MAX_TRIED)) {
    const candidate = read({ files });
    if (!isUsable(candidate)) continue;
    chosen = candidate;
    const [own = ""] = files;
    const isAsLikely = (file: string): boolean =>
      file !== own &&
      kindOf(file) === kindOf(own) &&
      isUndialled(file) === isUndialled(own) &&
      dirname(file) === dirname(own);
    const rivals = ranked
      .filter(isAsLikely)
      .slice(0, MAX_TRIED)
      .filter((file) => isUsable(read({ files: alone(file) })));
    const choices = [own, ...rivals].map((name) => ({ name, value: name }));
    if (rivals.length > 0)
      repository.notes.ask({ flag: "compose", question: "Which compose file is for development?", choices });
    break;
  }
  const skipped = [...first.files, ...others].filter((file) => !chosen.files.includes(file));
  if (skipped.length > 0) {
    const choice = chosen.files[0] === undefined ? "no compose file is" : `${chosen.files[0]} is`;
    repository.notes.guess(`${choice} for development; to use ${someOf(skipped, 4)}, pass --compose`);
  }
  return chosen.containers;
}
