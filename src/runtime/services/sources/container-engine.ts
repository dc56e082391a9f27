import type { RequestOptions } from "node:https";
import { createRequire } from "node:module";
import type * as Testcontainers from "testcontainers";
import { openSocket } from "../../../host/network/connect.js";
import { connectLocal } from "../../../host/network/local-socket.js";
import type { Variables } from "../../../kernel/variables/environment.js";
import { preconditionError, type UserError } from "../../../model/errors.js";
import type { SlotContext } from "../../state/paths.js";
import type { Selection } from "../selection.js";
import { containerLibrary } from "./binaries.js";

/** How to reach an engine again from another process. */
export interface EngineAddress {
  /** The folder of the testcontainers package. */
  library: string;
  variables: Variables;
}

export interface Engine {
  library: typeof Testcontainers;
  client: Testcontainers.ContainerRuntimeClient;
}

const USUAL_ENGINE = "unix:///var/run/docker.sock";
const ANSWER_LIMIT_MS = 20_000;

export function engineAddress(selection: Selection, context: SlotContext): EngineAddress {
  const variables = Object.entries(context.inherited).filter(([name]) =>
    /^DOCKER_(HOST|TLS_VERIFY|CERT_PATH)$/.test(name),
  );
  return { library: containerLibrary(selection, context), variables: Object.fromEntries(variables) };
}

/** Ports are published on loopback. Saying so keeps testcontainers from starting a container to find the host. */
const variablesFor = ({ variables }: EngineAddress): Variables => ({
  ...variables,
  TESTCONTAINERS_HOST_OVERRIDE: "127.0.0.1",
});

async function acceptsConnections(dockerHost: string): Promise<boolean> {
  const { hostname, port, pathname } = new URL(dockerHost);
  const socket = await (hostname === ""
    ? connectLocal(pathname)
    : openSocket({ host: hostname, port: Number(port) }, AbortSignal.timeout(ANSWER_LIMIT_MS)));
  socket?.destroy();
  return socket !== undefined;
}

/**
 * Exits 3 if no engine answers. If the usual socket accepts a connection, this skips the slow load of testcontainers.
 */
export async function requireEngine(address: EngineAddress): Promise<void> {
  const likeliest = address.variables.DOCKER_HOST || USUAL_ENGINE;
  if (await acceptsConnections(likeliest).catch(() => false)) return;
  // This may be a program that calls the API. Its variables are put back once testcontainers has read them.
  const before = { ...process.env };
  try {
    await openEngine(address);
  } finally {
    for (const name of Object.keys(variablesFor(address))) {
      if (before[name] === undefined) delete process.env[name];
      else process.env[name] = before[name];
    }
  }
}

const noEngine = ({ DOCKER_HOST }: Variables): UserError =>
  preconditionError(
    `an image source needs a container engine, and none answers${DOCKER_HOST ? ` at DOCKER_HOST (${DOCKER_HOST})` : ""}. Start Docker or Podman, or choose another source.`,
  );

/** Loads testcontainers, and finds the engine as it does. Exits 3 if none answers. */
export async function openEngine(address: EngineAddress): Promise<Engine> {
  const { library: folder, variables } = address;
  const { DOCKER_HOST } = variables;
  // Check this first, because testcontainers would fall back to the default engine, which the user did not name.
  if (DOCKER_HOST && !(await acceptsConnections(DOCKER_HOST).catch(() => false))) throw noEngine(variables);
  Object.assign(process.env, variablesFor(address));
  const library = createRequire(`${folder}/`)(folder) as typeof Testcontainers;
  const silence = new Promise<undefined>((resolve) => setTimeout(() => resolve(undefined), ANSWER_LIMIT_MS).unref());
  const client = await Promise.race([library.getContainerRuntimeClient().catch(() => undefined), silence]);
  if (client === undefined) throw noEngine(variables);
  return { library, client };
}

/** How testcontainers reaches the engine that it found. */
export function connectionOf({ client }: Engine): RequestOptions {
  const { socketPath, protocol, host, port, ca, cert, key } = client.container.dockerode.modem as RequestOptions;
  return host ? { protocol: `${protocol}:`, host, port, ca, cert, key } : { socketPath };
}
