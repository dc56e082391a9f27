import type { RequestOptions } from "node:https";
import { createRequire } from "node:module";
import type * as Testcontainers from "testcontainers";
import { namesIn, readJson } from "../../../host/files.js";
import type { Variables } from "../../../kernel/variables/environment.js";
import { preconditionError, type UserError } from "../../../model/errors.js";
import { serviceDirOf, servicesDirOf, type SlotContext } from "../../state/paths.js";
import { keeperFile } from "../files.js";
import type { Selection } from "../selection.js";
import { containerLibrary } from "./binaries.js";
import { acceptsConnections, ANSWER_LIMIT_MS, findEngine } from "./engine-search.js";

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

/** Exits 3 if no engine answers. This does not load testcontainers, which is slow. */
export async function engineAddress(selection: Selection, context: SlotContext): Promise<EngineAddress> {
  const earlierSockets = namesIn(servicesDirOf(context)).flatMap(
    (name) => readJson<{ socketPath?: string }>(keeperFile(serviceDirOf(context, name), "container"))?.socketPath ?? [],
  );
  const library = containerLibrary(selection, context);
  return { library, variables: await findEngine(context.inherited, earlierSockets) };
}

const noEngine = ({ DOCKER_HOST }: Variables): UserError =>
  preconditionError(
    `an image source needs a container engine, and none answers${DOCKER_HOST ? ` at ${DOCKER_HOST}` : ""}. Start Docker or Podman, or choose another source.`,
  );

/** Loads testcontainers, and connects it to the engine. Exits 3 if that does not answer. */
export async function openEngine({ library: folder, variables }: EngineAddress): Promise<Engine> {
  const { DOCKER_HOST } = variables;
  // Check this first, because testcontainers would fall back to the default engine, which the user did not name.
  if (DOCKER_HOST && !(await acceptsConnections(DOCKER_HOST))) throw noEngine(variables);
  // Ports are published on loopback. Saying so keeps testcontainers from starting a container to find the host.
  Object.assign(process.env, variables, { TESTCONTAINERS_HOST_OVERRIDE: "127.0.0.1" });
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
