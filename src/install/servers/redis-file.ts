import { posix } from "node:path";
import type { Member } from "../containers/roles.js";
import type { Repository } from "../files/repository.js";
import { splitWords } from "../shell/tokens.js";

/** The directives that clients notice, and that every version knows. */
const CARRIED = /^\s*(requirepass|port|databases|maxmemory-policy|notify-keyspace-events)\s/;

/**
 * Gives the directives of the committed redis.conf that a container's server starts with, as arguments. Those that the
 * container gives itself win.
 */
export function redisFileArguments(repository: Repository, { mounts }: Member, args: string[]): string[] {
  const [inside = ""] = args;
  const mount = mounts.find(({ target }) => inside.startsWith("/") && !posix.relative(target, inside).startsWith(".."));
  const path = mount?.path && repository.path(mount.path, posix.relative(mount.target, inside));
  if (!path || !repository.contains(path) || repository.isIgnored(path)) return [];
  const lines = repository.peek(path).split(/\r?\n/);
  return lines
    .filter((line) => CARRIED.test(line))
    .map(splitWords)
    .flatMap(([name, ...values]) => (args.includes(`--${name}`) ? [] : [`--${name}`, ...values]));
}
