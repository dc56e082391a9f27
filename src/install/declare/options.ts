import { basename } from "node:path";
import { readProcfile } from "../recipes/procfile.js";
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
const LOADER =
  /dotenv|env-cmd|env-file|environ|decouple|pydantic.settings|laravel|@nestjs\/config|"(next|nuxt|vite|prisma|bun)"/;
/** A real project's `ci` often takes longer than the default limit, above all beside other cells. */
const CELL_LIMIT_SEC = 1800;

export function projectId({ manifest, repository }: Project): string {
  const name = (manifest?.name || basename(repository.root)).normalize().replace(/[^\p{L}\p{N}@/._-]+/gu, "-");
  return name.match(/^.{1,50}/u)?.[0] ?? "project";
}

/** Whether the packages that package.json names are missing. */
export function lacksPackages({ manifest, repository }: Project): boolean {
  const isInstalled = repository.levels.some((level) =>
    ["node_modules", ".pnp.cjs"].some((name) => repository.has(`${level}/${name}`)),
  );
  return Boolean(manifest?.dependencies.length) && !isInstalled;
}

/** Leaves `.env` to the project's own loader. Tasks get its values only if Compose or a Procfile's runner was that loader. */
export function dotenvOptions({ repository, members, dotenv }: Project): object {
  const isLoadedOutside =
    members.some(({ role, fromDotenv }) => role === "application" && fromDotenv.length > 0) ||
    readProcfile(repository).length > 0;
  const hasLoader = MANIFESTS.some((file) => LOADER.test(repository.peek(file)));
  return { export: isLoadedOutside && !hasLoader, expand: dotenv?.hasReferences || undefined };
}

/** What a copy of the project needs besides the files that git tracks. */
export function copyOptions({ repository, manifest, dotenv }: Project, hasCi: boolean): object {
  const isThere = (name: string): boolean => repository.levels.some((level) => repository.has(`${level}/${name}`));
  const variants = repository.files.filter(
    (file) => /^\.env\.(test|testing|local)(\.local)?$/.test(file) && repository.isIgnored(file),
  );
  const includeIgnored = [
    ...(manifest ? ["node_modules", ...YARN_FILES.filter(isThere)] : []),
    ...Object.entries(PACKAGE_FOLDERS).flatMap(([file, folder]) => (repository.has(file) ? `/${folder}` : [])),
    ...[".venv"].filter(isThere),
    ...(dotenv ? [".env"] : []),
    ...variants,
  ];
  return {
    ephemeral: { includeIgnored, scope: repository.top === "." ? undefined : "repository" },
    isolation: hasCi ? { maxRuntimeSec: CELL_LIMIT_SEC } : {},
  };
}
