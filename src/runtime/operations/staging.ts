import { join } from "node:path";
import { flushTree } from "../../host/trees/copy-tree.js";
import { makePrivateFolder } from "../../host/files.js";
import { freePorts } from "../../host/network/free-ports.js";
import { after } from "../../host/processes/ownership.js";
import { wholeTree } from "../../host/trees/tree.js";
import { asUserError, failure } from "../../model/errors.js";
import type { ProbeStep } from "../../model/types.js";
import { presetNamed } from "../../presets/index.js";
import { ServiceLog } from "../services/keeper/service-log.js";
import { startUntilReady } from "../services/keeper/startup.js";
import type { Server } from "../services/servers/server.js";
import type { ServiceSpec } from "../services/spec/spec.js";
import type { Session } from "../sessions/session.js";

/** A server that was given a large backup may take long to write it out. */
const STOP_LIMIT_MS = 600_000;

/**
 * Returns the spec of a temporary second server for a restore. It has empty data in `dir`, a port that nothing else
 * knows, and none of the user's own probes.
 */
export async function stagingSpec(spec: ServiceSpec, dir: string, overrides: object): Promise<ServiceSpec> {
  const { service, surface } = spec;
  const [port = 0] = await freePorts(1);
  const instance = {
    ...spec.instance,
    dir,
    dataDir: join(dir, "data"),
    port,
    ports: { [surface.mainEndpoint as string]: port },
    settings: { ...(spec.instance.settings as object), ...overrides },
    secondPort: undefined,
    throwaway: false,
  };
  const steps = [{ kind: service.preset, endpoint: null, timeoutSec: 3 } as ProbeStep];
  return {
    ...spec,
    instance,
    layout: undefined,
    service: { ...service, stop: { ...service.stop, signal: null } },
    surface: { ...surface, probes: { health: steps, ready: steps } },
    env: { ...spec.env, ...presetNamed(service.preset)?.exports(instance) },
  };
}

/** Starts the staging server, lets `load` fill it, and shuts it down so that its data is whole on disk. */
export async function fillStaged(
  spec: ServiceSpec,
  session: Session,
  signal: AbortSignal,
  load: () => Promise<void>,
): Promise<void> {
  const dir = makePrivateFolder(spec.instance.dir);
  const log = new ServiceLog(spec);
  let launched: Server | undefined;
  try {
    await startUntilReady({ spec, session, log, signal, onLaunched: (server) => (launched = server) });
    await load();
  } catch (error) {
    await launched?.stop(() => true);
    // The client may report only that a write failed, so look for a full disk in the server's log.
    const cause = /^.*No space left on device.*$/m.exec(log.recent)?.[0];
    throw cause === undefined ? error : failure(...asUserError(error).lines, `  | ${cause}`);
  }
  const isLate = after(STOP_LIMIT_MS);
  await launched?.stop(() => signal.aborted || isLate());
  if ((await launched?.exited) !== 0)
    throw failure("the server that loaded it did not shut down cleanly", ...log.quote());
  await flushTree(dir, wholeTree(dir));
  signal.throwIfAborted();
}
