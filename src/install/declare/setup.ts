import { join } from "node:path";
import { exampleOf } from "../files/env-files.js";
import type { Repository } from "../files/repository.js";
import { isApplication } from "./applications.js";
import type { Project } from "./project.js";
import { moveTo } from "./task-list.js";

/** How to install what a lock file lists, without changing that file. */
interface Installer {
  lock: string;
  program: string;
  command: string;
  /** A file that the program writes when it has installed everything. */
  receipt?: string;
  /** A file that must be there too. */
  beside?: string;
}

const YARN = { lock: "yarn.lock", program: "yarn" };
const BUN = { program: "bun", command: "bun install --frozen-lockfile", receipt: "node_modules" };
/** Of a folder's rows for Node, the first that fits its package manager is taken. */
const FOR_NODE: Installer[] = [
  { lock: "package-lock.json", program: "npm", command: "npm ci", receipt: "node_modules/.package-lock.json" },
  {
    lock: "pnpm-lock.yaml",
    program: "pnpm",
    command: "pnpm install --frozen-lockfile",
    receipt: "node_modules/.modules.yaml",
  },
  { ...YARN, beside: ".yarnrc.yml", command: "yarn install --immutable", receipt: ".yarn/install-state.gz" },
  { ...YARN, command: "yarn install --frozen-lockfile", receipt: "node_modules/.yarn-integrity" },
  { ...BUN, lock: "bun.lock" },
  { ...BUN, lock: "bun.lockb" },
];
/** None of these removes a package that the developer has added. */
const FOR_OTHERS: Installer[] = [
  { lock: "uv.lock", program: "uv", command: "uv sync --frozen --inexact" },
  { lock: "poetry.lock", program: "poetry", command: "poetry install --no-interaction" },
  { lock: "pdm.lock", program: "pdm", command: "pdm sync" },
  { lock: "Pipfile.lock", program: "pipenv", command: "pipenv sync --dev" },
  { lock: "Gemfile.lock", program: "bundle", command: "bundle check || bundle install" },
  { lock: "composer.lock", program: "composer", command: "composer install --no-interaction" },
  { lock: "mix.lock", program: "mix", command: "mix deps.get" },
];

const HOLDS_VARIABLES =
  /(^|\/)(\.env(\.[\w.-]+)?|[\w-]+\.env|\.envrc|\.dev\.vars|local_settings\.py|config\/(master\.key|credentials\/(development|test)\.key|(database|application|secrets)\.yml|(dev|test)\.secret\.exs))$/;
/** A new checkout has no use for these, and the secrets of a deployment should lie in few places. */
const NOT_FOR_DEVELOPMENT = /(^|[/._-])(prod|production|staging|bak|backup|old|orig|swp)([._-][^/]*)?$/;

/**
 * An install replaces `node_modules`, so it must leave alone what the developer has installed since the lock file
 * changed, and a link to another checkout's. The mark tells those from an install of ours that was cut short.
 */
function guarded({ lock, command, receipt }: Installer, name: string): string[] {
  if (receipt === undefined) return [command];
  const mark = `"$STATE_DIR/${name.replace(/\W/g, "-")}.unfinished"`;
  return [
    `if [ -L node_modules ] || [[ ! ${lock} -nt ${receipt} && ! -e ${mark} ]]; then`,
    `  echo "node_modules is a link, or newer than ${lock}, and stays as it is"; exit 0`,
    "fi",
    `touch ${mark}`,
    command,
    `rm ${mark}`,
  ];
}

function installersIn({ repository, machine, manifest }: Project, folder: string): Installer[] {
  const has = (file: string): boolean =>
    repository.has(join(folder, file)) && !repository.isIgnored(join(folder, file));
  const fits = ({ lock, beside = lock }: Installer): boolean => has(lock) && has(beside);
  const ofNode = has("package.json") ? FOR_NODE.filter(fits) : [];
  const node = ofNode.find(({ program }) => program === manifest?.manager) ?? ofNode[0];
  // A Node project may have another language's lock file for a tool that few of its developers run.
  const isApplicationThere = ["manage.py", "artisan", "config/application.rb", "mix.exs"].some(has);
  const isWanted = ({ program }: Installer): boolean =>
    !has("package.json") || isApplicationThere || machine.hasProgram(program);
  return [...FOR_OTHERS.filter(fits).filter(isWanted), ...(node ? [node] : [])];
}

/** The ignored files of variables, and those that the developer is yet to make from an example. */
function filesToCopy(repository: Repository, folders: string[]): string[] {
  const toBeMade = folders
    .flatMap((folder) => [join(folder, ".env"), join(folder, ".env.local")])
    .filter((file) => exampleOf(repository, file) !== undefined);
  const present = repository.files.filter((file) => HOLDS_VARIABLES.test(file) && !NOT_FOR_DEVELOPMENT.test(file));
  // A name with other characters would be read as a pattern, and a folder with a `.git` is another checkout.
  const isOurs = (file: string): boolean =>
    file
      .split("/")
      .slice(0, -1)
      .every((_, at, parts) => !repository.has(join(...parts.slice(0, at + 1), ".git")));
  return [...new Set([...toBeMade, ...present])].filter(
    (file) => /^[\w./-]+$/.test(file) && isOurs(file) && repository.isIgnored(file),
  );
}

/** Adds a task for each lock file, and returns the `setup` options. */
export function addSetup(project: Project): { copy: string[]; tasks: string[] } {
  const { repository, services, tasks } = project;
  const ofApplications = services.filter(isApplication).map(({ step }) => step.folder);
  const folders = [...new Set([".", ...ofApplications])].filter(
    (folder) => /^[\w./-]+$/.test(folder) && !folder.startsWith(".."),
  );
  const added = folders.flatMap((folder) =>
    installersIn(project, folder).map((installer) => {
      const name = ["setup", ...(folder === "." ? [] : [folder.replaceAll("/", "-")]), installer.program].join(":");
      const lock = join(folder, installer.lock);
      const command = [...moveTo(folder), ...guarded(installer, name)].join("\n");
      return tasks.add([name], { command, summary: `Install the packages of ${lock}`, inputs: [lock] });
    }),
  );
  return { copy: filesToCopy(repository, folders), tasks: added.map(({ id }) => id) };
}
