import { posix } from "node:path";
import type { ClassifiedContainer } from "../containers/roles.js";
import type { Repository } from "../files/repository.js";
import { splitWords } from "../shell/words.js";

/** The redis.conf directives that are carried over: those that affect clients and that every Redis version accepts. */
const CARRIED_DIRECTIVES = /^\s*(requirepass|port|databases|maxmemory-policy|notify-keyspace-events)\s/;

/**
 * Converts the directives of a container's committed redis.conf into command-line arguments. A directive is skipped if
 * `args` already sets it.
 */
export function redisFileArguments(repository: Repository, { mounts }: ClassifiedContainer, args: string[]): string[] {
  const [inside = ""] = args;
  const mount = mounts.find(({ target }) => inside.startsWith("/") && !posix.relative(target, inside).startsWith(".."));
  const path = mount?.path && repository.path(mount.path, posix.relative(mount.target, inside));
  if (!path || !repository.contains(path) || repository.isIgnored(path)) return [];
  const lines = repository.peek(path).split(/\r?\n/);
  return lines
    .filter((line) => CARRIED_DIRECTIVES.test(line))
    .map(splitWords)
    .flatMap(([name, ...values]) => (args.includes(`--${name}`) ? [] : [`--${name}`, ...values]));
}
