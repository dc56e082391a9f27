import type { PresetName } from "../../define-project.js";
import { someOf } from "../../model/names.js";
import { presets } from "../../presets/index.js";
import { usualPortOf, type Preset } from "../../presets/preset.js";
import type { Mount, Port } from "../containers/container.js";
import type { KnownImage } from "../containers/known-images.js";
import { serverArguments, type ClassifiedContainer } from "../containers/roles.js";
import type { Repository } from "../files/repository.js";
import type { DraftService, Endpoint } from "./draft-service.js";
import { firstScripts } from "./first-scripts.js";
import { loginNames, loginOf } from "./logins.js";
import { redisFileArguments } from "./redis-file.js";
import { readArguments } from "./server-options.js";
import { sourcesFor, type Machine } from "./sources.js";

/** The ports on which an image listens, where they differ from its preset's usual ports. */
const IMAGE_PORTS: Partial<Record<PresetName, Record<string, number>>> = {
  nginx: { http: 80 },
  minio: { console: 9001 },
};
/** The compose keys and, below, the variables that a preset makes unnecessary. They are dropped without a warning. */
export const COVERED_KEYS =
  /^(healthcheck|restart|container_name|hostname|networks|logging|labels|user|init|ulimits|shm_size|tmpfs|cap_\w+|security_opt|deploy|develop|stop_\w+|mem_\w+|pull_policy|tty|stdin_open|links|x-.*)$/;
const COVERED_VARIABLES =
  /PASSWORD|SECRET|_AUTH_METHOD$|_HOST$|_PORT$|^PGDATA$|^PGUSER$|^discovery\.type$|_VHOST$|_BUCKETS$/;
/** Where images keep a server's data. Each slot has data of its own, so such a mount is dropped without a warning. */
const DATA_FOLDER = /^\/(var\/lib|bitnami)(\/|$)|data(?!base)/;
const HTML_FOLDER = "/usr/share/nginx/html";

/**
 * A preset's endpoints, with the container's published ports as their usual ports. `main` overrides the first
 * endpoint's port inside the container, as `--port` does.
 */
export function presetEndpoints(name: PresetName, ports: Port[], main?: number): Endpoint[] {
  const preset: Preset = presets[name];
  return Object.entries(preset.endpoints).map(([endpoint, base], at) => {
    const inside = (at === 0 && main) || (IMAGE_PORTS[name]?.[endpoint] ?? usualPortOf(preset, endpoint));
    const usual = ports.flatMap(({ published, target }) =>
      target === inside && published !== undefined ? published : [],
    );
    return { name: endpoint, inside, usual, fallback: base };
  });
}

/** Finds the S3 buckets that a container creates, with `mc mb`, `mkdir` or MINIO_DEFAULT_BUCKETS. */
export function bucketsIn({ words, environment }: ClassifiedContainer): string[] {
  const made = words.join(" ").matchAll(/(?:\bmc +mb|\bmkdir)(?: +-\S+)* +\/?[\w-]+\/([a-z\d][a-z\d.-]{2,62})/g);
  const listed = environment.get("MINIO_DEFAULT_BUCKETS")?.text.split(/[,; ]+/) ?? [];
  return [...Array.from(made, ([, name]) => name as string), ...listed.map((name) => name.split(":")[0] as string)];
}

/** Turns a container of a known image into a preset, and warns of what is not carried over. */
export function presetService(
  repository: Repository,
  container: ClassifiedContainer,
  machine: Machine,
  asRoot: boolean,
): DraftService {
  const { name, file, environment, mounts } = container;
  const known = container.known as KnownImage;
  const { preset } = known;
  const given = serverArguments(container, known);
  const args = given && preset === "redis" ? [...given, ...redisFileArguments(repository, container, given)] : given;
  const handled = loginNames(preset);
  const fromArguments = readArguments(preset, args ?? [], handled);
  const { secret, ...login } = loginOf(container, preset, args ?? [], asRoot);
  const scripts = firstScripts(repository, container, preset, login.user);
  const root = mounts.find(({ target }) => preset === "nginx" && target === HTML_FOLDER);
  const vhost = preset === "rabbitmq" ? environment.get("RABBITMQ_DEFAULT_VHOST")?.text || undefined : undefined;
  const buckets = preset === "minio" ? bucketsIn(container) : [];
  const settings = {
    ...login,
    ...fromArguments.settings,
    setup: scripts.setup,
    root: root?.path,
    vhost,
    ...(buckets.length > 0 && { buckets }),
  };

  const others = [...environment].filter(([variable]) => !handled.includes(variable));
  const isRead = (variable: string): boolean =>
    /^\w+$/.test(variable) && new RegExp(`\\$\\{?${variable}\\b`).test(scripts.text);
  const forScripts = others.filter(
    ([variable]) => isRead(variable) && !/^(MYSQL_ROOT_PASSWORD|POSTGRES_(HOST|PORT))$/.test(variable),
  );
  const isConfiguration = ({ path, target }: Mount): boolean =>
    path !== undefined && repository.has(path) && !repository.isIgnored(path) && !DATA_FOLDER.test(target);
  const dropped = [
    ...(args === undefined ? ["command"] : fromArguments.dropped.map((option) => `the option ${option}`)),
    ...(container.dockerfile?.runs.length ? ["what its Dockerfile installs"] : []),
    ...scripts.dropped,
    ...mounts
      .filter((mount) => mount !== root && !scripts.mounts.includes(mount) && isConfiguration(mount))
      .map(({ path }) => `the mount of ${path}`),
    ...container.otherKeys.filter((key) => !COVERED_KEYS.test(key)),
    ...others.flatMap(([variable]) =>
      COVERED_VARIABLES.test(variable) || isRead(variable) || container.fromDotenv.includes(variable) ? [] : variable,
    ),
  ];
  const { declared, warning, missing } = sourcesFor(container, known, machine);
  const isEnabled = container.profiles.length === 0;
  if (isEnabled && dropped.length > 0) repository.notes.warn(file, name, `not carried over: ${someOf(dropped, 5)}`);
  if (isEnabled && warning !== undefined) repository.notes.warn(file, name, warning);
  const env =
    forScripts.length > 0
      ? Object.fromEntries(forScripts.map(([variable, { written }]) => [variable, written]))
      : undefined;
  return {
    name,
    aliases: [name],
    file,
    preset,
    container,
    isEnabled,
    settings,
    secret,
    missing,
    role: container.role === "tool" ? "tool" : "server",
    endpoints: presetEndpoints(preset, container.ports, fromArguments.port),
    needs: [...container.dependsOn.keys()],
    declared: { env, ...declared },
  };
}
