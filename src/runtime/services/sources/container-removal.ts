import type { RequestOptions } from "node:https";
import { removeFile } from "../../../host/files.js";
import { sleep } from "../../../host/wait.js";
import { preconditionError } from "../../../model/errors.js";
import { keeperFile } from "../files.js";
import { connectionOf, openEngine } from "./container-engine.js";
import { readRecord, VOLUME_LABEL, type ContainerRecord } from "./container-record.js";

// Removes a service's container and volumes. It calls the engine's API directly, because loading testcontainers would
// use up much of a clean-up's time limit.

const NOT_FOUND = 404;
const IN_PROGRESS = 409;
const LIMIT_MS = 30_000;

async function send(options: RequestOptions): Promise<{ status: number; body: string }> {
  const { request } = await (options.protocol === "https:" ? import("node:https") : import("node:http"));
  return new Promise((resolve, reject) => {
    const call = request({ ...options, agent: false }, (response) => {
      let body = "";
      response.setEncoding("utf8").on("data", (text: string) => (body += text));
      response.on("error", reject).on("end", () => resolve({ status: response.statusCode ?? 0, body }));
    });
    call.on("error", reject).end();
  });
}

/** Sends one request. A missing object counts as removed, and one that is already being removed is waited for. */
async function ask({ engine, socketPath }: ContainerRecord, method: string, path: string): Promise<string> {
  const connection = socketPath === undefined ? connectionOf(await openEngine(engine)) : { socketPath };
  const signal = AbortSignal.timeout(LIMIT_MS);
  for (; ; await sleep(20)) {
    const { status, body } = await send({ ...connection, method, path, signal }).catch((error: Error) => ({
      status: 0,
      body: error.message,
    }));
    if ((status >= 200 && status < 300) || status === NOT_FOUND) return body;
    if (status !== IN_PROGRESS)
      throw preconditionError(
        `the container engine failed to ${method} ${path}: ${body.trim()}. Check that it is running.`,
      );
  }
}

/** Containers and volumes are found by the label that we gave them, and never by their names alone. */
const labelled = ({ name }: ContainerRecord): string =>
  `filters=${encodeURIComponent(JSON.stringify({ label: [`${VOLUME_LABEL}=${name}`] }))}`;

export async function dropContainer(record: ContainerRecord): Promise<void> {
  const containers = JSON.parse(await ask(record, "GET", `/containers/json?all=true&${labelled(record)}`)) as {
    Id: string;
  }[];
  for (const { Id } of containers) await ask(record, "DELETE", `/containers/${Id}?force=true&v=true`);
}

export async function volumesOf(record: ContainerRecord): Promise<string[]> {
  const { Volumes } = JSON.parse(await ask(record, "GET", `/volumes?${labelled(record)}`)) as {
    Volumes: { Name: string }[] | null;
  };
  return (Volumes ?? []).map(({ Name }) => Name);
}

export async function dropVolumes(record: ContainerRecord): Promise<void> {
  for (const volume of await volumesOf(record)) await ask(record, "DELETE", `/volumes/${volume}`);
}

/** Removes the service's container, if it has one. Its data stays. */
export async function removeContainer(serviceDir: string): Promise<void> {
  const record = readRecord(serviceDir);
  if (record !== undefined) await dropContainer(record);
}

/** Removes all that the service has in the engine. */
export async function removeContainerData(serviceDir: string): Promise<void> {
  const record = readRecord(serviceDir);
  if (record !== undefined) await dropContainer(record).then(() => dropVolumes(record));
  removeFile(keeperFile(serviceDir, "container"));
}
