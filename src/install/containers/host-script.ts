import { dirname, posix, relative, resolve } from "node:path";
import { shellQuote } from "../../model/shell-quote.js";
import type { Repository } from "../files/repository.js";
import { PLAIN_SHELL, type Shell } from "../shell/options.js";
import { inlineScript, shellCall } from "../shell/words.js";
import type { Mount } from "./container.js";
import type { ClassifiedContainer } from "./roles.js";

const SECRET_NAME = /PASS|SECRET|TOKEN|KEY|AUTH|PW|UR[LI]|DSN|CRED|^word /i;

const MANIFEST = /^(package\.json|composer\.json|Gemfile|manage\.py|pyproject\.toml|go\.mod|mix\.exs)$/m;

/** Whether a container's command holds a secret from a file that is not committed. */
export const hasSecretCommand = ({ commandValues }: ClassifiedContainer): boolean =>
  [...commandValues].some(([name, { isPrivate }]) => isPrivate && SECRET_NAME.test(name));

/** Maps a path in the container to the project's file that is mounted or copied there. */
function projectPath(repository: Repository, sources: Mount[], inside: string): string | undefined {
  const paths = sources
    .filter(({ path, target }) => path !== undefined && !posix.relative(target, inside).startsWith(".."))
    .toSorted((left, right) => right.target.length - left.target.length)
    .map(({ path = "", target }) => repository.path(path, posix.relative(target, inside)))
    .filter((path) => repository.contains(path));
  // Fall back to a missing file in an existing folder, since the command may create it. Skip that if something is
  // mounted or copied to `/`, where a system path such as `/tmp` would match too.
  const isBelowRoot = sources.every(({ target }) => target !== "/");
  return (
    paths.find((path) => repository.has(path)) ?? paths.find((path) => isBelowRoot && repository.has(dirname(path)))
  );
}

/**
 * The project's folder in which a container's command starts: the one at its working folder, else the one that it
 * mounts. The folder of its build may hold no more than the Dockerfile.
 */
function folderOf(
  repository: Repository,
  { mounts, dockerfile }: ClassifiedContainer,
  workingDir: string,
  context?: string,
): string {
  const isFolder = (path: string | undefined): path is string =>
    path !== undefined && repository.contains(path) && repository.namesIn(path).length > 0;
  const folders = (sources: Mount[]): Mount[] => sources.filter(({ path }) => isFolder(path));
  const mounted = folders(mounts).filter(
    ({ path = "" }) => path === "." || MANIFEST.test(repository.namesIn(path).join("\n")),
  );
  return (
    [
      projectPath(repository, folders(mounts), workingDir),
      projectPath(repository, folders(dockerfile?.copies ?? []), workingDir),
      mounted.find(({ path }) => path === context)?.path,
      mounted[0]?.path,
      context,
    ].find(isFolder) ?? "."
  );
}

/**
 * Turns a container's command into a script for this machine, replacing the container's paths with the project's. If
 * the command only runs a `.sh` file, the file is inlined so that its paths are replaced too.
 */
export function hostScript(
  repository: Repository,
  container: ClassifiedContainer,
  words = container.words,
): { script: string; shell: Shell; folder: string } | undefined {
  if (words.length === 0 || hasSecretCommand(container)) return undefined;
  const sources = [...container.mounts, ...(container.dockerfile?.copies ?? [])];
  const workingDir = container.workingDir || container.dockerfile?.workingDir || "/";
  const context = container.canRunOnHost && container.known === undefined ? container.build?.context : undefined;
  const folder = folderOf(repository, container, workingDir, context);
  const [file = "", ...args] = /^(\/bin\/)?(ba)?sh$/.test(words[0] as string) ? words.slice(1) : words;
  const path = args.length === 0 && file.startsWith("/") ? projectPath(repository, sources, file) : undefined;
  const content = path?.endsWith(".sh") ? repository.peek(path) : "";
  const script = inlineScript(words) ?? ((!/\$\{?[\d@]/.test(content) && content) || words.map(shellQuote).join(" "));
  const local = script.replace(/(?<=^|[\s='"<])\/[\w.-][\w./-]*/g, (inside) => {
    const found = projectPath(repository, sources, inside);
    const relativePath =
      found === undefined ? "" : relative(resolve(repository.root, folder), resolve(repository.root, found)) || ".";
    return /^[\w./-]+$/.test(relativePath) ? `./${relativePath}${inside.endsWith("/") ? "/" : ""}` : inside;
  });
  const options = shellCall(
    script === content ? (/^#!\S+ (-.*)/.exec(content)?.[1]?.split(" ") ?? []) : words.slice(1),
  ).options;
  const errexit = options.some((flag) => /^-[a-z]*e/.test(flag));
  return { script: local, shell: { ...PLAIN_SHELL, program: "bash", errexit }, folder };
}
