// The servers that the scenarios take from conda-forge. They are downloaded first, because scenarios run without a network.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { REPOSITORY, run } from "../set-up.mjs";
import { isInstalled } from "./system-packages.mjs";

export const CONDA_DIR = join(REPOSITORY, "reports/conda");

/**
 * The packages of each server, as its preset asks for them. The versions are those that the manual names.
 * @type {Record<string, string[]>}
 */
export const CONDA_SERVERS = {
  etcd: ["etcd=3.4"],
  mailpit: ["mailpit=1.30"],
  meilisearch: ["meilisearch=1.5"],
  minio: ["minio-server=2025.01"],
  mongodb: ["mongodb=8.3"],
  "mysql 8": ["mysql=8.4"],
  "mysql 9": ["mysql=9.6"],
  opensearch: ["opensearch=3.5"],
  "postgres 18": ["postgresql=18", "pgvector"],
  rabbitmq: ["rabbitmq-server=4.2"],
  seaweedfs: ["seaweedfs=4.18"],
  temporal: ["temporalio-cli=1.7"],
  // No server: the tests of the install compare their reading of compose files with this program's.
  compose: ["docker-compose"],
  // No server either: it checks this repository's GitHub workflow, and the manual's.
  actionlint: ["actionlint"],
};

/** A file that shows that the download has finished for this list. */
export const DOWNLOADED = join(CONDA_DIR, "downloaded.json");

/** Has Nixfied itself download them, by running a task that requires a service for each. @returns {Promise<number>} */
export async function downloadCondaServers() {
  if (process.platform !== "linux") {
    console.error("WARN: the servers' versions are pinned for Linux, so the scenarios of conda-forge's are skipped");
    return 0;
  }
  if (!["micromamba", "mamba", "conda"].some(isInstalled)) {
    console.error("WARN: there is no micromamba, mamba or conda, so the scenarios of its servers are skipped");
    return 0;
  }
  const project = join(CONDA_DIR, "project");
  const services = Object.fromEntries(
    Object.values(CONDA_SERVERS).map((conda, index) => [
      `s${index}`,
      { command: "exec cat", sources: { conda: { conda } } },
    ]),
  );
  const tasks = { "task.download": { command: "true", requirements: { services: Object.keys(services) } } };
  mkdirSync(project, { recursive: true });
  writeFileSync(
    join(project, "nixfied.config.json"),
    JSON.stringify({ project: { id: "conda-servers" }, services, tasks }),
  );
  const env = { ...process.env, NIXFIED_CONDA_DIR: CONDA_DIR, NIXFIED_STATE_DIR: join(project, "state") };
  const exitCode = await run(
    [process.execPath, join(REPOSITORY, "dist/nixfied.cjs"), "--project", project, "download"],
    { env },
  );
  if (exitCode === 0) writeFileSync(DOWNLOADED, JSON.stringify(CONDA_SERVERS));
  return exitCode;
}
