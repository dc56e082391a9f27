import { resolve } from "node:path";
import { keyName, type SystemAction } from "./actions.js";
import { firstDescriptorTarget, textsIn, type Call } from "./trace-lines.js";

/** The paths that a call names, made absolute. */
export const pathsOf = ({ args }: Call, cwd: string): string[] =>
  textsIn(args).map(({ text, folder }) => resolve(cwd, folder ?? ".", text));

function openActions(call: Call, cwd: string): SystemAction[] {
  const { name, args, opened, error } = call;
  const flags = args.slice(args.lastIndexOf('"'));
  if (/O_(TMPFILE|PATH)\b/.test(flags)) return [];
  const writes = name === "creat" || /O_(WRONLY|RDWR|CREAT|TRUNC)/.test(flags);
  if (opened?.startsWith("/"))
    return [writes ? { type: "write", path: opened, effect: "file" } : { type: "read", path: opened }];
  if (error !== "EEXIST" && error !== "ENOENT") return [];
  const [path = ""] = pathsOf(call, cwd);
  return [error === "EEXIST" ? { type: "write", path, effect: "attempt" } : { type: "missing", path }];
}

/** A lock counts even if it was refused, or is still being waited for. */
function lockActions({ args }: Call): SystemAction[] {
  const kind = />(?:\(deleted\))?, (?:LOCK_(EX|SH)|F_(?:OFD_)?SETLK\w*, \{l_type=F_(WR|RD)LCK)/.exec(args);
  const path = firstDescriptorTarget(args);
  if (kind === null || !path.startsWith("/")) return [];
  return [{ type: "lock", path, isExclusive: kind[1] === "EX" || kind[2] === "WR" }];
}

function keyActions({ name, args, error }: Call): SystemAction[] {
  if (error === "ENOENT") return [];
  if (name === "mq_open") return [{ type: "key", key: `mqueue:${textsIn(args)[0]?.text}` }];
  const key = parseInt(args);
  return Number.isNaN(key) || key === 0 ? [] : [{ type: "key", key: keyName(key) }];
}

/** Translates a system call on a file, a folder, a lock or a System V key into actions. */
export function fileActions(call: Call, cwd: string): SystemAction[] {
  const { name, args, result, error } = call;
  if (/^(open|creat)/.test(name)) return openActions(call, cwd);
  if (/^(flock|fcntl)/.test(name)) return lockActions(call);
  if (/^(shmget|semget|msgget|mq_open)$/.test(name)) return keyActions(call);
  const paths = pathsOf(call, cwd);
  const write = (effect: Extract<SystemAction, { type: "write" }>["effect"]): SystemAction[] =>
    (/^(sym)?link/.test(name) ? paths.slice(-1) : paths).map((path) => ({ type: "write", path, effect }));
  if (name.startsWith("mkdir"))
    return result === 0 ? write("folder") : error === "EEXIST" ? write("folder-attempt") : [];
  // Programs also create links as locks, so a link that failed because it already exists counts as an attempt.
  if (result !== 0) return error === "EEXIST" && /^(sym)?link/.test(name) ? write("attempt") : [];
  return write(name === "rmdir" || args.endsWith("AT_REMOVEDIR") ? "folder-removed" : "file");
}
