import { join } from "node:path";
import { exampleOf } from "../files/env-files.js";
import type { Repository } from "../files/repository.js";
import type { Piece } from "../steps/pieces.js";
import { isApplication } from "./applications.js";
import type { Project } from "./project.js";
import { moveTo, type DraftTask } from "./task-list.js";

/** How to install what a lock file lists, without changing that file. */
interface Installer {
  lock: string;
  program: string;
  command: string;
  /** A file that the program writes when it has installed everything. */
  receipt?: string;
  /** A file that must be there too. */
  beside?: string;
  /** Matches the flags with which a CI job chooses more packages, such as those for tests. */
  extras?: RegExp;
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
  {
    lock: "uv.lock",
    program: "uv",
    command: "uv sync --frozen --inexact",
    extras: / --(all-(extras|groups|packages)|(extra|group)[ =][\w-]+)/g,
  },
  {
    lock: "poetry.lock",
    program: "poetry",
    command: "poetry install --no-interaction",
    extras: / (--all-(extras|groups)|(--with|--extras|-E)[ =][\w,-]+)/g,
  },
  { lock: "pdm.lock", program: "pdm", command: "pdm sync" },
  { lock: "Pipfile.lock", program: "pipenv", command: "pipenv sync --dev" },
  { lock: "Gemfile.lock", program: "bundle", command: "bundle check || bundle install" },
  { lock: "composer.lock", program: "composer", command: "composer install --no-interaction" },
  { lock: "mix.lock", program: "mix", command: "mix deps.get" },
];
/** Matches the commands that install into an environment that a tool keeps for the project, and so not on the machine. */
const INTO_OWN_ENVIRONMENT =
  /^(hatch env create|(hatch|poetry|pdm|pipenv) run|uv run .*pip install|mix (do )?deps\.get)\b[^$`;&|<>]*$/;
const REQUIREMENTS = /^([\w-]*requirements[\w-]*|requirements\/(base|dev|develop|development|local|tests?))\.txt$/;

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

/** Adds a task for each of a folder's lock files. `installs` are the commands with which CI installs packages there. */
function lockTasks(project: Project, folder: string, installs: string[]): DraftTask[] {
  return installersIn(project, folder).map((installer) => {
    const { program, extras } = installer;
    const name = ["setup", ...(folder === "." ? [] : [folder.replaceAll("/", "-")]), program].join(":");
    const lock = join(folder, installer.lock);
    const flags = installs.flatMap((line) => (extras && line.startsWith(program) && line.match(extras)) || []);
    const own = { ...installer, command: installer.command + [...new Set(flags)].join("") };
    const command = [...moveTo(folder), ...guarded(own, name)].join("\n");
    return project.tasks.add([name], { command, summary: `Install the packages of ${lock}`, inputs: [lock] });
  });
}

/** Adds a task for each of CI's commands that fill an environment which no lock file describes. */
function environmentTasks({ repository, tasks }: Project, installs: Piece[]): DraftTask[] {
  const isLocked = ({ words, folder }: Piece): boolean =>
    words[0] === "mix" && repository.has(join(folder, "mix.lock"));
  const own = installs.filter((piece) => INTO_OWN_ENVIRONMENT.test(piece.script) && !isLocked(piece));
  const commands = new Map(own.map((piece) => [[...moveTo(piece.folder), piece.script].join("\n"), piece]));
  return Array.from(commands, ([command, { script, folder }]) => {
    const inputs = ["pyproject.toml", "hatch.toml", "mix.exs"]
      .map((file) => join(folder, file))
      .filter((file) => repository.has(file));
    return tasks.add([`setup:${script.split(" ")[0]}`], { command, summary: "Install what CI installs", inputs });
  });
}

/**
 * The project's virtual environment, whose programs go on every task's PATH as if it were activated. Without a lock file,
 * a task makes it in a new worktree as the developer has made it here.
 */
function virtualEnvironment({ repository, tasks }: Project): { packages: string[]; tasks: DraftTask[] } {
  const isLocked = ["uv.lock", "poetry.lock", "pdm.lock", "Pipfile.lock"].some((lock) => repository.has(lock));
  const present = [".venv", "venv", "env"].find((name) => repository.has(`${name}/pyvenv.cfg`));
  const folder = present ?? (repository.has("uv.lock") ? ".venv" : undefined);
  if (folder === undefined) return { packages: [], tasks: [] };
  const lists = repository.files.filter((file) => REQUIREMENTS.test(file) && !/prod|doc/.test(file));
  if (isLocked || lists.length === 0) return { packages: [folder], tasks: [] };
  const install = `${folder}/bin/python -m pip install ${lists.map((file) => `-r ${file}`).join(" ")}`;
  const mark = '"$STATE_DIR/setup-pip.ours"';
  const command = [
    `if [ -e ${folder} ] && [ ! -e ${mark} ]; then echo "${folder} is yours, and stays as it is"; exit 0; fi`,
    `touch ${mark}`,
    `[ -e ${folder} ] || python3 -m venv ${folder}`,
    install,
  ].join("\n");
  const summary = `Install the packages of ${lists.join(", ")}`;
  return { packages: [folder], tasks: [tasks.add(["setup:pip"], { command, summary, inputs: lists })] };
}

/** Adds the tasks that install the project's packages, and returns the `packages` and `setup` options. */
export function addSetup(project: Project): { packages: string[]; setup: { copy: string[]; tasks: string[] } } {
  const { repository, services, jobs } = project;
  const ofApplications = services.filter(isApplication).map(({ step }) => step.folder);
  const installs = jobs.flatMap(({ pieces }) => pieces.filter(({ kind }) => kind === "install"));
  const folders = [...new Set([".", ...ofApplications, ...installs.map(({ folder }) => folder)])].filter(
    (folder) => /^[\w./-]+$/.test(folder) && !folder.startsWith(".."),
  );
  const ofLocks = folders.flatMap((folder) =>
    lockTasks(
      project,
      folder,
      installs.flatMap((piece) => (piece.folder === folder ? piece.script : [])),
    ),
  );
  const { packages, tasks: ofPip } = virtualEnvironment(project);
  const added = [...ofLocks, ...ofPip, ...environmentTasks(project, installs)];
  return { packages, setup: { copy: filesToCopy(repository, folders), tasks: added.map(({ id }) => id) } };
}
