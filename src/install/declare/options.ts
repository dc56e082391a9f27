import { basename, dirname, join } from "node:path";
import { mainCheckoutOf } from "../../host/trees/worktrees.js";
import { readProcfile } from "../recipes/procfile.js";
import { launched } from "../safety/programs.js";
import type { Ci } from "./ci-workflow.js";
import { commandsOfTasks, isInGit } from "./in-a-copy.js";
import type { Project } from "./project.js";

/** Yarn's Plug'n'Play files, which take the place of node_modules. */
const YARN_FILES = [".pnp.cjs", ".pnp.loader.mjs", ".yarn"];
/** For each manifest, the ignored folder that holds what it installs. */
const PACKAGE_FOLDERS = { "composer.json": "vendor", "mix.exs": "deps", Gemfile: "vendor/bundle" };
const MANIFESTS = [
  "package.json",
  "pyproject.toml",
  "requirements.txt",
  "go.mod",
  "Cargo.toml",
  "Gemfile",
  "mix.exs",
  "composer.json",
];
/** The env files that tests load by convention, in any folder. */
const TEST_VARIABLES = /(^|\/)\.env(\.(test|testing|ci))?(\.local)?$/;
/** Matches the commands that read the repository's history or index. */
const USES_GIT =
  /^((npm|pnpm|yarn|bun) )?(git|commitlint|pre-commit|lint-staged|gitlint|gitleaks|changeset status|lerna (changed|diff))( |$)|\borigin\/|\bHEAD[~^]| (--)?(affected|changed|changedSince|onlyChanged|since)\b/;
const LOADER =
  /dotenv|env-cmd|env-file|environ|decouple|pydantic.settings|laravel|@nestjs\/config|"(next|nuxt|vite|prisma|bun)"/;
/** The time limit for one cell of `test-isolation`. A real `ci` often exceeds the default when cells run at once. */
const CELL_LIMIT_SEC = 1800;

/** A worktree is named after its branch, and so is a main checkout that lies beside its worktrees, as `shop/main` does. */
function folderNameOf(root: string): string {
  const main = mainCheckoutOf(root) ?? root;
  return (/^(main|master|trunk|develop)$/.test(basename(main)) && basename(dirname(main))) || basename(main);
}

export function projectId({ manifest, repository }: Project): string {
  const name = (manifest?.name || folderNameOf(repository.root)).normalize().replace(/[^\p{L}\p{N}@/._-]+/gu, "-");
  return name.match(/^.{1,50}/u)?.[0] ?? "project";
}

/** Whether the packages that package.json names are missing. */
export function lacksPackages({ manifest, repository }: Project): boolean {
  const isInstalled = repository.levels.some((level) =>
    ["node_modules", ".pnp.cjs"].some((name) => repository.has(`${level}/${name}`)),
  );
  return Boolean(manifest?.dependencies.length) && !isInstalled;
}

/**
 * Returns the `dotenv` options. Tasks get the values of `.env` only if the project has no loader of its own, such as
 * dotenv, and relied on Compose or a Procfile runner to load the file.
 */
export function dotenvOptions({ repository, containers, dotenv }: Project): object {
  const isLoadedOutside =
    containers.some(({ role, fromDotenv }) => role === "application" && fromDotenv.length > 0) ||
    readProcfile(repository).length > 0;
  const hasLoader = MANIFESTS.some((file) => LOADER.test(repository.peek(file)));
  return { export: isLoadedOutside && !hasLoader, expand: dotenv?.hasReferences || undefined };
}

/** Returns the `ephemeral` and `isolation` options, chiefly the ignored files that a copy of the checkout needs. */
export function copyOptions(project: Project, ci: Ci): object {
  const { repository, manifest, dotenv } = project;
  const commands = commandsOfTasks(ci.tasks);
  const isThere = (name: string): boolean => repository.levels.some((level) => repository.has(`${level}/${name}`));
  const variants = repository.files.filter((file) => TEST_VARIABLES.test(file) && repository.isIgnored(file));
  const namedFiles = commands.flat().map((word) => word.replace(/^--[\w-]+=|^\.\//, ""));
  // A name with other characters would be read as a pattern.
  const named = repository.files.filter(
    (file) => namedFiles.includes(file) && /^[\w./-]+$/.test(file) && repository.isIgnored(file),
  );
  const ofPython = repository.files.filter((file) => /(pyproject\.toml|requirements\.txt)$/.test(file)).map(dirname);
  const environments = [".", ...ofPython].flatMap((folder) =>
    repository.namesIn(folder).filter((name) => repository.has(join(folder, name, "pyvenv.cfg"))),
  );
  const hasPackages = manifest !== undefined || repository.files.some((file) => file.endsWith("/package.json"));
  const includeIgnored = [
    ...(hasPackages ? ["node_modules", ...YARN_FILES.filter(isThere)] : []),
    ...Object.entries(PACKAGE_FOLDERS).flatMap(([file, folder]) => (repository.has(file) ? `/${folder}` : [])),
    // uv makes it at the first `setup`.
    ...[".venv"].filter((name) => isThere(name) || isThere("uv.lock")),
    ...(dotenv ? [".env"] : []),
    ...environments,
    ...variants,
    ...named,
  ];
  // CI has a repository, and a program that is not understood may use it.
  const git =
    commands.some((words) => USES_GIT.test(launched(words).join(" "))) || (ci.inCopy.length > 0 && isInGit(project));
  return {
    ephemeral: {
      includeIgnored: [...new Set(includeIgnored)],
      git: git || undefined,
      scope: repository.top === "." ? undefined : "repository",
    },
    isolation: ci.tasks.length > 0 ? { maxRuntimeSec: CELL_LIMIT_SEC } : {},
  };
}
