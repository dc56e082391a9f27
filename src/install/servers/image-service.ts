import { someOf } from "../../model/names.js";
import { shellQuote } from "../../model/shell-quote.js";
import type { Port } from "../containers/container.js";
import { hasSecretCommand } from "../containers/host-script.js";
import type { Member } from "../containers/roles.js";
import type { Repository } from "../files/repository.js";
import type { DraftService, Endpoint } from "./draft-service.js";
import { COVERED_KEYS } from "./preset-service.js";

export const isVariableName = (name: string): boolean => /^[A-Za-z_]\w*$/.test(name);

/** One endpoint for each port inside a container. */
export function endpointsOf(ports: Port[]): Endpoint[] {
  return [...new Set(ports.map(({ target }) => target))].map((inside) => ({
    name: `tcp${inside}`,
    inside,
    usual: ports.flatMap(({ published, target }) => (target === inside && published !== undefined ? published : [])),
    fallback: inside,
  }));
}

/** The command of a container whose Dockerfile only installs a program: it does the same as it starts. */
function installingCommand({ dockerfile, words }: Member): string[] | undefined {
  if (!dockerfile?.runs.length || (dockerfile.command ?? dockerfile.entrypoint) === undefined) return undefined;
  const own = words[0] === "sh" && words[1] === "-c" ? words[2] : `exec ${words.map(shellQuote).join(" ")}`;
  return ["sh", "-c", [...dockerfile.runs, own].join(" && ")];
}

/** Turns a container that no preset runs into a service with an image source. */
export function imageService(repository: Repository, member: Member): DraftService {
  const { name, file, image, dockerfile, environment } = member;
  const isSecret = hasSecretCommand(member);
  const installing = installingCommand(member);
  const bound = [...member.mounts, ...(dockerfile?.copies ?? [])].filter(
    ({ path, target }) => path !== undefined && target.startsWith("/"),
  );
  // An ignored or missing folder holds the container's data, which each slot must have by itself.
  const isData = (path: string): boolean =>
    repository.contains(path) && (!repository.has(path) || repository.isIgnored(path));
  const mounts = bound.filter(({ path = "" }) => repository.contains(path) && !isData(path));
  const variables = [...environment].filter(([variable]) => isVariableName(variable));
  const odd = [...environment].filter(([variable]) => /^[^=]+$/.test(variable) && !isVariableName(variable));
  const lost = [
    ...(isSecret ? ["its command, which holds a secret"] : []),
    ...(dockerfile?.runs.length && installing === undefined ? ["what its Dockerfile installs"] : []),
    ...bound
      .filter((mount) => !mounts.includes(mount) && !isData(mount.path as string))
      .map(({ path }) => `the mount of ${path}`),
    ...member.otherKeys.filter((key) => !COVERED_KEYS.test(key) || key === "user"),
    ...odd.flatMap(([variable, { isPrivate }]) => (isPrivate ? variable : [])),
  ];
  const isEnabled = member.profiles.length === 0;
  if (isEnabled && lost.length > 0) repository.notes.warn(file, name, `not carried over: ${someOf(lost, 5)}`);
  const source = {
    image,
    containerEntrypoint: isSecret || installing ? undefined : (member.entrypoint ?? dockerfile?.entrypoint),
    containerCommand: isSecret ? undefined : (installing ?? member.command ?? dockerfile?.command),
    containerEnv: Object.fromEntries(
      odd.flatMap(([variable, { isPrivate, text }]) => (isPrivate ? [] : [[variable, text]])),
    ),
    containerMounts:
      mounts.length > 0 ? Object.fromEntries(mounts.map(({ path, target }) => [target, path])) : undefined,
  };
  return {
    ...{ name, aliases: [name], file, member, isEnabled, settings: {} },
    role: member.role === "tool" ? "tool" : "server",
    endpoints: endpointsOf(member.ports.length > 0 ? member.ports : (dockerfile?.ports ?? [])),
    needs: [...member.dependsOn.keys()],
    declared: {
      env:
        variables.length > 0
          ? Object.fromEntries(variables.map(([variable, { written }]) => [variable, written]))
          : undefined,
      sources: { compose: source },
    },
  };
}
