import { someOf } from "../../model/names.js";
import { shellQuote } from "../../model/shell-quote.js";
import { hasSecretCommand } from "../containers/host-script.js";
import type { ClassifiedContainer } from "../containers/roles.js";
import type { Repository } from "../files/repository.js";
import type { DraftService, Endpoint } from "./draft-service.js";
import { COVERED_KEYS } from "./preset-service.js";

export const isVariableName = (name: string): boolean => /^[A-Za-z_]\w*$/.test(name);

/** One endpoint for each port inside a container: those that it publishes, or else those that its Dockerfile exposes. */
export function imageEndpoints(container: ClassifiedContainer): Endpoint[] {
  const ports = container.ports.length > 0 ? container.ports : (container.dockerfile?.ports ?? []);
  return [...new Set(ports.map(({ target }) => target))].map((inside) => ({
    name: `tcp${inside}`,
    inside,
    usual: ports.flatMap(({ published, target }) => (target === inside && published !== undefined ? published : [])),
    fallback: inside,
  }));
}

/**
 * The image is not built, so this returns a command that runs the Dockerfile's `RUN` lines at start-up, and then the
 * container's own command. Undefined if the Dockerfile has no `RUN` line or no command.
 */
function installingCommand({ dockerfile, words }: ClassifiedContainer): string[] | undefined {
  if (!dockerfile?.runs.length || (dockerfile.command ?? dockerfile.entrypoint) === undefined) return undefined;
  const own = words[0] === "sh" && words[1] === "-c" ? words[2] : `exec ${words.map(shellQuote).join(" ")}`;
  return ["sh", "-c", [...dockerfile.runs, own].join(" && ")];
}

/** Turns a container that no preset runs into a service with an image source. */
export function imageService(repository: Repository, container: ClassifiedContainer): DraftService {
  const { name, file, image, dockerfile, environment } = container;
  const isSecret = hasSecretCommand(container);
  const installing = installingCommand(container);
  const bound = [...container.mounts, ...(dockerfile?.copies ?? [])].filter(
    ({ path, target }) => path !== undefined && target.startsWith("/"),
  );
  // An ignored or missing folder is taken for the container's data. It is not mounted, or all slots would share it.
  const isData = (path: string): boolean =>
    repository.contains(path) && (!repository.has(path) || repository.isIgnored(path));
  const mounts = bound.filter(({ path = "" }) => repository.contains(path) && !isData(path));
  const variables = [...environment].filter(([variable]) => isVariableName(variable));
  const withInvalidNames = [...environment].filter(
    ([variable]) => /^[^=]+$/.test(variable) && !isVariableName(variable),
  );
  const dropped = [
    ...(isSecret ? ["its command, which holds a secret"] : []),
    ...(dockerfile?.runs.length && installing === undefined ? ["what its Dockerfile installs"] : []),
    ...bound
      .filter((mount) => !mounts.includes(mount) && !isData(mount.path as string))
      .map(({ path }) => `the mount of ${path}`),
    ...container.otherKeys.filter((key) => !COVERED_KEYS.test(key) || key === "user"),
    ...withInvalidNames.flatMap(([variable, { isPrivate }]) => (isPrivate ? variable : [])),
  ];
  const isEnabled = container.profiles.length === 0;
  if (isEnabled && dropped.length > 0) repository.notes.warn(file, name, `not carried over: ${someOf(dropped, 5)}`);
  const source = {
    image,
    containerPlatform: container.platform,
    containerEntrypoint: isSecret || installing ? undefined : (container.entrypoint ?? dockerfile?.entrypoint),
    containerCommand: isSecret ? undefined : (installing ?? container.command ?? dockerfile?.command),
    containerEnv: Object.fromEntries(
      withInvalidNames.flatMap(([variable, { isPrivate, text }]) => (isPrivate ? [] : [[variable, text]])),
    ),
    containerMounts:
      mounts.length > 0 ? Object.fromEntries(mounts.map(({ path, target }) => [target, path])) : undefined,
  };
  return {
    name,
    aliases: [name],
    file,
    container,
    isEnabled,
    settings: {},
    role: container.role === "tool" ? "tool" : "server",
    endpoints: imageEndpoints(container),
    needs: [...container.dependsOn.keys()],
    declared: {
      env:
        variables.length > 0
          ? Object.fromEntries(variables.map(([variable, { written }]) => [variable, written]))
          : undefined,
      sources: { compose: source },
    },
  };
}
