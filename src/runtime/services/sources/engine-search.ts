// Finds the container engine that this machine's own tools use. Testcontainers alone knows neither Docker's contexts
// nor Podman's sockets.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { readIfPresent, readJson } from "../../../host/files.js";
import { openSocket } from "../../../host/network/connect.js";
import { connectLocal } from "../../../host/network/local-socket.js";
import type { Variables } from "../../../kernel/variables/environment.js";
import { preconditionError } from "../../../model/errors.js";

export const ANSWER_LIMIT_MS = 20_000;

/** The variables with which testcontainers reaches one engine. */
type Endpoint = Variables & { DOCKER_HOST: string };

async function dial(address: string): Promise<boolean> {
  const { hostname, port, pathname } = new URL(address);
  const socket = await (hostname === ""
    ? connectLocal(pathname)
    : openSocket({ host: hostname, port: Number(port) }, AbortSignal.timeout(ANSWER_LIMIT_MS)));
  socket?.destroy();
  return socket !== undefined;
}

export const acceptsConnections = (address: string): Promise<boolean> => dial(address).catch(() => false);

/** Podman's manual writes `unix://run/podman/podman.sock`, where a URL needs a third slash. */
const asUrl = (address: string): string => address.replace(/^unix:\/*/, "unix:///");

const configFolder = ({ DOCKER_CONFIG }: Variables): string => DOCKER_CONFIG || join(homedir(), ".docker");

/** Reads a context from the store of Docker's client, which need not be installed. */
function contextEndpoint(name: string, variables: Variables): Endpoint | undefined {
  if (name === "default") return { DOCKER_HOST: "unix:///var/run/docker.sock" };
  const store = join(configFolder(variables), "contexts");
  const id = createHash("sha256").update(name).digest("hex");
  const meta = readJson<{ Endpoints?: { docker?: { Host?: unknown } } }>(join(store, "meta", id, "meta.json"));
  const host = meta?.Endpoints?.docker?.Host;
  if (typeof host !== "string") return undefined;
  const certificates = join(store, "tls", id, "docker");
  return {
    DOCKER_HOST: host,
    ...(existsSync(certificates) && { DOCKER_TLS_VERIFY: "1", DOCKER_CERT_PATH: certificates }),
  };
}

/** The engine that a variable names, with that variable. The order is that of Docker's client. */
function namedEngine(variables: Variables): [string, Endpoint] | undefined {
  const { DOCKER_HOST, DOCKER_CONTEXT, CONTAINER_HOST } = variables;
  if (DOCKER_HOST) {
    const tls = Object.entries(variables).filter(([name]) => /^DOCKER_(TLS_VERIFY|CERT_PATH)$/.test(name));
    return ["DOCKER_HOST", { ...Object.fromEntries(tls), DOCKER_HOST: asUrl(DOCKER_HOST) }];
  }
  if (DOCKER_CONTEXT) {
    const endpoint = contextEndpoint(DOCKER_CONTEXT, variables);
    if (endpoint !== undefined) return ["DOCKER_CONTEXT", endpoint];
    throw preconditionError(
      `DOCKER_CONTEXT names "${DOCKER_CONTEXT}", and Docker has no such context. Choose one from \`docker context ls\`.`,
    );
  }
  // Podman reaches its virtual machine by ssh. That machine also has a socket here, which the search finds.
  if (!CONTAINER_HOST || CONTAINER_HOST.startsWith("ssh:")) return undefined;
  return ["CONTAINER_HOST", { DOCKER_HOST: asUrl(CONTAINER_HOST) }];
}

/** An engine on another machine would publish its ports there, where no task looks for them. */
const isLocal = ({ DOCKER_HOST }: Endpoint): boolean => /^(unix:|tcp:\/\/(localhost|127\.[\d.]+):)/.test(DOCKER_HOST);

function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder)
      .sort()
      .map((name) => join(folder, name));
  } catch {
    return []; // That product is not installed.
  }
}

/** A generator, so that nothing is listed or started once a likelier socket has answered. */
function* usualSockets({ XDG_RUNTIME_DIR }: Variables): Generator<string> {
  const inHome = (path: string): string => join(homedir(), path);
  const runtimeFolders = [XDG_RUNTIME_DIR || [], `/run/user/${process.getuid?.()}`].flat();
  yield "/var/run/docker.sock";
  yield* runtimeFolders.map((folder) => join(folder, "docker.sock"));
  yield* [".docker/run", ".docker/desktop", ".orbstack/run", ".rd"].map((folder) => inHome(`${folder}/docker.sock`));
  for (const colima of [".colima", ".config/colima"].map(inHome))
    yield* [join(colima, "default"), ...entriesOf(colima)].map((profile) => join(profile, "docker.sock"));
  for (const machine of entriesOf(inHome(".lima")))
    yield* ["docker", "podman"].map((engine) => join(machine, `sock/${engine}.sock`));
  yield* [...runtimeFolders, "/run"].map((folder) => join(folder, "podman/podman.sock"));
  yield inHome(".local/share/containers/podman/machine/podman.sock");
  // On macOS, Podman's machines have their sockets in the user's temporary folder. A supervisor has no TMPDIR.
  const temporary = spawnSync("getconf", ["DARWIN_USER_TEMP_DIR"], { encoding: "utf8" }).stdout?.trim();
  for (const folder of temporary ? [temporary, ...runtimeFolders] : runtimeFolders)
    yield* entriesOf(join(folder, "podman")).filter((path) => path.endsWith("-api.sock"));
}

function* likelyEngines(variables: Variables, earlierSockets: string[]): Generator<Endpoint> {
  for (const path of earlierSockets) yield { DOCKER_HOST: `unix://${path}` };
  const { currentContext } = readJson<{ currentContext?: unknown }>(join(configFolder(variables), "config.json")) ?? {};
  const current = typeof currentContext === "string" ? contextEndpoint(currentContext, variables) : undefined;
  if (current !== undefined && isLocal(current)) yield current;
  for (const path of usualSockets(variables)) yield { DOCKER_HOST: `unix://${path}` };
}

/**
 * Returns the variables that lead testcontainers to an engine, or none if its own settings name one. Exits 3 if no
 * engine answers. No other engine stands in for one that a variable names, because it would not have the data. For
 * the same reason, `earlierSockets`, the engines that have the slot's volumes, come before any other that is found.
 */
export async function findEngine(variables: Variables, earlierSockets: string[] = []): Promise<Variables> {
  const named = namedEngine(variables);
  if (named !== undefined) {
    const [variable, endpoint] = named;
    const where = `${variable} (${endpoint.DOCKER_HOST})`;
    if (endpoint.DOCKER_HOST.startsWith("ssh:"))
      throw preconditionError(
        `an image source needs a container engine on this machine, not at ${where}. Name its socket.`,
      );
    if (await acceptsConnections(endpoint.DOCKER_HOST)) return endpoint;
    throw preconditionError(
      `an image source needs a container engine, and none answers at ${where}. Start it, unset ${variable}, or choose another source.`,
    );
  }
  if (/^\s*(tc|docker)\.host\b/m.test(readIfPresent(join(homedir(), ".testcontainers.properties")) ?? "")) return {};
  for (const endpoint of likelyEngines(variables, earlierSockets))
    if (await acceptsConnections(endpoint.DOCKER_HOST)) return endpoint;
  throw preconditionError(
    "an image source needs a container engine, and none answers. Start Docker, or Podman's socket (`systemctl --user start podman.socket`, or `podman machine start`). Or set DOCKER_HOST, or choose another source.",
  );
}
