// From `svc start` to ready, against the same server started bare. It uses the servers that `npm test -- --full` installs.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, readlinkSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { CONDA_DIR, CONDA_SERVERS, DOWNLOADED } from "../scripts/test/conda-servers.mjs";
import { outputOf, writeFiles } from "./programs.mjs";

/** For each server, an endpoint and a path that answer with success once it takes work. */
const READY = {
  mailpit: ["mailpitHttp", "/readyz"],
  meilisearch: ["meilisearch", "/health"],
  etcd: ["etcd", "/health"],
  minio: ["minio", "/minio/health/cluster"],
  temporal: ["temporalHttp", "/api/v1/namespaces/default/workflows"],
};
const env = { NIXFIED_CONDA_DIR: CONDA_DIR };

/** The command with which a running process can be started again. @param {number} pid */
function commandOf(pid) {
  /** @param {string} name @returns {string[]} */
  const words = (name) => readFileSync(`/proc/${pid}/${name}`, "utf8").split("\0").slice(0, -1);
  const variables = words("environ").map((word) => word.split(/=(.*)/s, 2));
  return { argv: words("cmdline"), cwd: readlinkSync(`/proc/${pid}/cwd`), env: Object.fromEntries(variables) };
}

/** @param {import("./compare.mjs").Bench} bench @returns {Promise<import("./compare.mjs").Row[]>} */
export default async function measure({ nixfied, folder, compare }) {
  if (!existsSync(DOWNLOADED))
    return (console.error("SKIP: run `npm test -- --full` first, which downloads the servers"), []);
  const rows = [];
  for (const [name, [key = "", path]] of Object.entries(READY)) {
    const [specification = ""] = CONDA_SERVERS[name] ?? [];
    const home = readdirSync(CONDA_DIR).find((entry) => entry.startsWith(`${specification.split("=")[0]}-`)) ?? "";
    const sources = {
      conda: { conda: specification },
      package: { package: realpathSync(join(CONDA_DIR, home, "ready")) },
    };
    const declaration = { project: { id: name }, envs: { dev: { offset: 2000 } }, services: { [name]: { sources } } };
    const project = writeFiles(join(folder, name), { "nixfied.config.json": declaration });
    /** @param {string[]} words @returns {string} */
    const ours = (...words) => outputOf([process.execPath, nixfied, ...words], project, env);
    /** @param {string} source */
    const startFrom = (source) => () => (
      ours("svc", name, "start", "--source", source),
      () => ours("svc", name, "stop")
    );

    const stop = startFrom("conda")();
    const { argv, ...options } = commandOf(JSON.parse(ours("svc", name, "status", "--json")).pid);
    const url = `http://127.0.0.1:${JSON.parse(ours("ports", "--json")).ports[key]}${path}`;
    stop();
    async function bare() {
      const server = spawn(argv[0] ?? "", argv.slice(1), { ...options, stdio: "ignore" });
      while (!(await fetch(url).catch(() => undefined))?.ok) await pause(5);
      return () => (server.kill(), once(server, "exit"));
    }
    const times = await compare(
      { conda: startFrom("conda"), package: startFrom("package"), bare },
      name === "mailpit" ? 11 : 3,
    );
    rows.push({
      work: `svc ${name} start`,
      peer: "a bare start",
      oursMs: times.conda,
      peerMs: times.bare,
    });
    if (name === "mailpit")
      rows.push({
        work: "a conda source that is there",
        peer: "a package source",
        oursMs: times.conda,
        peerMs: times.package,
      });
  }
  return rows;
}
