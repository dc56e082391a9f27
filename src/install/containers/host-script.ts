import { dirname, posix, relative, resolve } from "node:path";
import { shellQuote } from "../../model/shell-quote.js";
import type { Repository } from "../files/repository.js";
import { inlineScript } from "../shell/statements.js";
import type { Mount } from "./container.js";
import type { Member } from "./roles.js";

const SECRET_NAME = /PASS|SECRET|TOKEN|KEY|AUTH|PW|UR[LI]|DSN|CRED|^word /i;

/** Whether a container's command holds a secret from a file that is not committed. */
export const hasSecretCommand = ({ commandValues }: Member): boolean =>
  [...commandValues].some(([name, { isPrivate }]) => isPrivate && SECRET_NAME.test(name));

/** Finds the project's file that a path in the container is a mount or a copy of. */
function projectPath(repository: Repository, sources: Mount[], inside: string): string | undefined {
  const paths = sources
    .filter(({ path, target }) => path !== undefined && !posix.relative(target, inside).startsWith(".."))
    .toSorted((left, right) => right.target.length - left.target.length)
    .map(({ path = "", target }) => repository.path(path, posix.relative(target, inside)))
    .filter((path) => repository.contains(path));
  // A command may also name a file that it is about to make, unless the project lies at the container's root.
  const isBelowRoot = sources.every(({ target }) => target !== "/");
  return (
    paths.find((path) => repository.has(path)) ?? paths.find((path) => isBelowRoot && repository.has(dirname(path)))
  );
}

/**
 * Turns a container's command into a script for this machine, with the project's paths in place of the container's.
 * A shell file that is the whole command is put in, since it was written for the container too.
 */
export function hostScript(
  repository: Repository,
  member: Member,
  words = member.words,
): { script: string; folder: string } | undefined {
  if (words.length === 0 || hasSecretCommand(member)) return undefined;
  const sources = [...member.mounts, ...(member.dockerfile?.copies ?? [])];
  const home = member.workingDir || member.dockerfile?.workingDir || "/";
  const context = member.isPortable && member.known === undefined ? member.build?.context : undefined;
  const folder = projectPath(repository, sources, home) ?? (context && repository.has(context) ? context : ".");
  const [file = "", ...args] = /^(\/bin\/)?(ba)?sh$/.test(words[0] as string) ? words.slice(1) : words;
  const path = args.length === 0 && file.startsWith("/") ? projectPath(repository, sources, file) : undefined;
  const content = path?.endsWith(".sh") ? repository.peek(path) : "";
  const script = inlineScript(words) ?? ((!/\$\{?[\d@]/.test(content) && content) || words.map(shellQuote).join(" "));
  const local = script.replace(/(?<=^|[\s='"<])\/[\w.-][\w./-]*/g, (inside) => {
    const found = projectPath(repository, sources, inside);
    const way =
      found === undefined ? "" : relative(resolve(repository.root, folder), resolve(repository.root, found)) || ".";
    return /^[\w./-]+$/.test(way) ? `./${way}${inside.endsWith("/") ? "/" : ""}` : inside;
  });
  return { script: local, folder };
}
