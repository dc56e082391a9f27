import { existsSync } from "node:fs";
import { Writable } from "node:stream";
import type { ImageInspectInfo } from "dockerode";
import { randomHex } from "../../../host/random.js";
import { until } from "../../../host/wait.js";
import { messageOf, preconditionError } from "../../../model/errors.js";
import { fitsPlatform, parsePlatform, platformForEngine } from "../../../model/platform.js";
import { keeperFile } from "../files.js";
import { connectionOf, engineAddress, openEngine, type Engine } from "../sources/container-engine.js";
import { isRecordDamaged, readRecord, writeRecord, type ContainerRecord } from "../sources/container-record.js";
import { dropContainer, dropVolumes, volumesOf } from "../sources/container-removal.js";
import type { ServiceSpec } from "../spec/spec.js";
import { containerRequest, type ContainerRequest } from "./container-plan.js";
import { stopSignalOf, type Server, type ServerRequest } from "./server.js";

/** The exit code to report when the engine itself fails. `docker run` uses the same. */
const ENGINE_FAILED = 125;
const NOT_FOUND = 404;

/** Describes the service's image. Undefined if the engine lacks it, or has it only for another platform. */
async function storedImage({ client }: Engine, { source }: ServiceSpec): Promise<ImageInspectInfo | undefined> {
  const platform = source.containerPlatform === null ? undefined : parsePlatform(source.containerPlatform);
  // An engine that keeps several platforms under one name must be told which. Other engines ignore this.
  const query: object = platform?.architecture === undefined ? {} : { platform: JSON.stringify(platform) };
  try {
    const image = await client.container.dockerode.getImage(source.image as string).inspect(query);
    return platform === undefined || fitsPlatform(image, platform) ? image : undefined;
  } catch (error) {
    if ((error as { statusCode?: number }).statusCode === NOT_FOUND) return undefined;
    throw error;
  }
}

/** Pulls the image if the engine lacks it. This may take long, so it does not count against the start's time limit. */
export async function fetchImage({ spec, signal, log }: Pick<ServerRequest, "spec" | "signal" | "log">): Promise<void> {
  const engine = await openEngine(await engineAddress(spec, spec.context));
  if (await storedImage(engine, spec)) return;
  const image = engine.library.ImageName.fromString(spec.source.image as string);
  const platform = platformForEngine(spec.source.containerPlatform);
  const wanted = platform ? `${image.string} for ${platform}` : image.string;
  log(Buffer.from(`pulling ${wanted}\n`));
  const givenUp = new Promise<void>((resolve) => signal.addEventListener("abort", () => resolve()));
  signal.throwIfAborted();
  const pull = engine.client.image.pull(image, { force: true, platform });
  // Podman reports a failure among the lines of progress, which testcontainers drops.
  const cause = await Promise.race([pull, givenUp]).then(() => "pull it by hand to see why", messageOf);
  if (await storedImage(engine, spec)) return;
  throw preconditionError(`service "${spec.name}": the image ${wanted} could not be pulled: ${cause.trim()}`);
}

/** Creates the container and starts it. `onCreated` runs in between, so that no output or early exit is missed. */
function launch(
  { library }: Engine,
  image: string,
  { options, host, files, fileMode }: ContainerRequest,
  onCreated: (id: string) => Promise<void>,
): Promise<unknown> {
  class Planned extends library.GenericContainer {
    constructor() {
      super(image);
      Object.assign(this.createOpts, options);
      Object.assign(this.hostConfig, host);
      this.networkMode = host.NetworkMode;
      // Turn off Ryuk, the reaper of testcontainers. The guardian removes the container after a crash.
      this.autoCleanup = false;
    }
    protected override containerCreated = onCreated;
  }
  // The service's own probes decide when it is ready.
  class NoWait extends library.StartupCheckStrategy {
    checkStartupState = (): Promise<"SUCCESS"> => Promise.resolve("SUCCESS");
  }
  const contents = Object.entries(files).map(([target, content]) => ({ target, content, mode: fileMode }));
  return new Planned().withCopyContentToContainer(contents).withWaitStrategy(new NoWait()).start();
}

/** Logs the container's output. `exited` gives the exit code after the last output has been logged. */
async function watch({ client }: Engine, id: string, log: ServerRequest["log"]): Promise<{ exited: Promise<number> }> {
  const container = client.container.getById(id);
  const output = await container.attach({ stream: true, stdout: true, stderr: true });
  const sink = new Writable({ write: (chunk: Buffer, _encoding, done) => done(void log(chunk)) });
  container.modem.demuxStream(output, sink, sink);
  const closed = new Promise((resolve) => output.on("close", resolve).on("end", resolve).on("error", resolve));
  const exited = closed.then(() => container.wait() as Promise<{ StatusCode: number }>);
  return { exited: exited.then(({ StatusCode }) => StatusCode).catch(() => ENGINE_FAILED) };
}

export async function startContainer({ spec, log }: ServerRequest): Promise<Server> {
  const { dir } = spec.instance;
  if (isRecordDamaged(dir)) {
    throw preconditionError(
      `service "${spec.name}": ${keeperFile(dir, "container")} is damaged, so its volumes cannot be found. They are untouched, and have the label nixfied.checkout=${spec.context.checkout}.`,
      `To start with empty data: \`nixfied svc ${spec.name} reset\``,
    );
  }
  const image = spec.source.image as string;
  const fresh = { version: 1, name: `nixfied-${spec.name}-${randomHex(6)}`, isWhole: false } as const;
  const address = await engineAddress(spec, spec.context);
  const engine = await openEngine(address);
  const { socketPath } = connectionOf(engine);
  const record: ContainerRecord = { ...(readRecord(dir) ?? fresh), engine: address, socketPath };
  const { name } = record;
  writeRecord(dir, record);
  await dropContainer(record);
  const volumes = await volumesOf(record);
  // Somebody may have pruned the volumes, and then the set-up must run again.
  const isFirstStart = !record.isWhole || volumes.length === 0;
  if (isFirstStart) {
    writeRecord(dir, { ...record, isWhole: false });
    await dropVolumes(record);
  }

  const { Config } = (await storedImage(engine, spec)) ?? {};
  const request = await containerRequest(spec, name, Object.keys(Config?.Volumes ?? {}));
  // The volumes are made first, because Podman gives no labels to one that it makes for a container.
  for (const Name of request.volumes)
    await engine.client.container.dockerode.createVolume({ Name, Labels: request.options.Labels });
  let containerId = "";
  let hasEnded = false;
  let onExit: (code: number) => void;
  const exited = new Promise<number>((resolve) => (onExit = resolve)).finally(() => (hasEnded = true));
  const started = launch(engine, image, request, async (id) => {
    containerId = id;
    void (await watch(engine, id, log)).exited.then(onExit);
  });
  try {
    // Testcontainers would wait ten seconds for the ports of a container that has ended at once.
    await Promise.race([started, exited.then(() => refuseUnstarted(engine, name, started))]);
  } catch (error) {
    await dropContainer(record);
    throw error;
  }
  return {
    pid: null,
    containerId,
    isFirstStart,
    exited,
    commit: () => writeRecord(dir, { ...record, isWhole: true }),
    async pause(isPaused) {
      const container = engine.client.container.getById(name);
      await (isPaused ? container.pause() : container.unpause());
    },
    async kill() {
      await engine.client.container.getById(name).kill();
      await exited;
    },
    async stop(isOverdue) {
      const container = engine.client.container.getById(name);
      const isAsked = await container.kill({ signal: stopSignalOf(spec) }).then(
        () => true,
        () => false,
      );
      if (isAsked) await until(() => hasEnded || isOverdue());
      // If the engine has gone, so has the server. The next start removes what is left of the container.
      await dropContainer(record).catch(() => undefined);
      // If the state folder was deleted, nothing could find these volumes again, so remove them now.
      if (!existsSync(dir)) await dropVolumes(record).catch(() => undefined);
    },
  };
}

/**
 * If the engine could not start the container at all, throws the engine's reason, which says more than an exit code.
 */
async function refuseUnstarted({ client }: Engine, name: string, started: Promise<unknown>): Promise<void> {
  if ((await client.container.getById(name).inspect()).State.Status === "created") await started;
}
