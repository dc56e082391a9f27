// A fresh PostgreSQL: start, one query, stop. Every side runs the installed server and asks it with the installed psql.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { median } from "./compare.mjs";
import { outputOf, writeFiles } from "./programs.mjs";

const PORTS = { ours: 21400, byHand: 21440, late: 21480 };
/** This query fails on a database that has been used before, which proves that the data is fresh. */
const QUERY = "create table fresh as select 6 * 7 as answer; table fresh";
/** PostgreSQL refuses root. */
export const AS_SERVER = process.getuid?.() === 0 ? "unshare --user --map-user=1000 --map-group=1000" : "";

const BY_HAND = `
  ${AS_SERVER} initdb -D data -U postgres --auth=trust $INITDB_FLAGS > /dev/null
  ${AS_SERVER} pg_ctl start -D data -s -l log -o "-p ${PORTS.byHand} -h 127.0.0.1 -k '' $SERVER_FLAGS"
  psql -XAtq -h 127.0.0.1 -p ${PORTS.byHand} -U postgres -c '${QUERY}' || true
  ${AS_SERVER} pg_ctl stop -D data -s`;

/** A script of the kind that a test's set-up would be. @param {string} image @returns {string} */
const withTestcontainers = (image) => `
  import { execFileSync } from "node:child_process";
  const { GenericContainer, Wait } = await import(${JSON.stringify(import.meta.resolve("testcontainers"))});
  const container = new GenericContainer(${JSON.stringify(image)})
    .withEnvironment({ POSTGRES_PASSWORD: "bench" })
    .withExposedPorts(5432)
    .withAutoCleanup(false)
    .withWaitStrategy(Wait.forLogMessage("ready to accept connections"));
  container.hostConfig.PortBindings["5432/tcp"][0].HostIp = "127.0.0.1";
  const started = await container.start();
  const url = "postgresql://postgres:bench@127.0.0.1:" + started.getMappedPort(5432);
  try {
    execFileSync("psql", ["-XAtq", url, "-c", ${JSON.stringify(QUERY)}], { stdio: "inherit" });
  } finally {
    await started.stop();
  }`;

/** The scenarios' image, made from the installed server. @param {string} folder @returns {Promise<string>} */
async function postgresImage(folder) {
  const outfile = join(folder, "images.mjs");
  const { build } = await import("esbuild");
  await build({ entryPoints: ["steps/support/images.ts"], bundle: true, platform: "node", format: "esm", outfile });
  return (await import(outfile)).imageOf("postgres");
}

/** How long after a server begins to listen it is recorded as ready. @param {string} nixfied @param {string} folder @returns {number} */
function readinessDelayMs(nixfied, folder) {
  const project = writeFiles(folder, {
    "server.cjs": `const listen = () => require("net").createServer().listen(process.env.PORT, "127.0.0.1", () => console.log(Date.now()));
      setTimeout(listen, 1000 + 100 * Math.random());`,
    "nixfied.config.json": {
      project: { id: "late" },
      ports: { late: PORTS.late },
      services: { late: { command: "exec node server.cjs", ports: { tcp: "late" } } },
    },
  });
  /** @param {string[]} words @returns {string} */
  const svc = (...words) => outputOf([process.execPath, nixfied, "svc", "late", ...words], project);
  for (let round = 0; round < 5; round++) ["start", "stop"].forEach((op) => svc(op));
  const listened = svc("log").trim().split("\n").map(Number);
  /** @type {{ type: string, ts: string }[]} */
  const events = JSON.parse(svc("events", "--json"));
  const ready = events.filter(({ type }) => type === "service.ready");
  return median(listened.map((ms, round) => Date.parse(ready[round]?.ts ?? "") - ms));
}

/** @param {import("./compare.mjs").Bench} bench @returns {Promise<import("./compare.mjs").Row[]>} */
export default async function measure({ nixfied, folder, compare }) {
  const project = writeFiles(join(folder, "project"), {
    "nixfied.config.json": {
      project: { id: "bench" },
      ports: { postgres: PORTS.ours },
      services: { postgres: {} },
      tasks: { "task.query": { command: `psql -XAtq -c '${QUERY}'`, requirements: { services: ["postgres"] } } },
    },
  });
  const PATH = `${outputOf(["pg_config", "--bindir"], folder).trim()}:${process.env.PATH}`;
  /** @param {string[]} argv @param {string} cwd @param {NodeJS.ProcessEnv} [env] @returns {void} */
  const answers = (argv, cwd, env) => assert.equal(outputOf(argv, cwd, { PATH, ...env }), "42\n");
  /** @param {string} INITDB_FLAGS @param {string} SERVER_FLAGS */
  const byHand = (INITDB_FLAGS, SERVER_FLAGS) => () => {
    answers(["bash", "--norc", "-ec", BY_HAND], folder, { INITDB_FLAGS, SERVER_FLAGS });
    return () => rmSync(join(folder, "data"), { recursive: true });
  };
  const hasEngine = spawnSync("docker", ["info"], { stdio: "ignore" }).status === 0;
  if (hasEngine) writeFiles(folder, { "container.mjs": withTestcontainers(await postgresImage(folder)) });
  else console.error("SKIP: no container engine answers, so testcontainers is not measured");

  const times = await compare(
    {
      ephemeral: () => answers([process.execPath, nixfied, "query", "--ephemeral"], project),
      kept() {
        answers([process.execPath, nixfied, "query"], project);
        return () => outputOf([process.execPath, nixfied, "svc", "postgres", "reset"], project);
      },
      byHand: byHand("", ""),
      unsynced: byHand("--no-sync", "-c fsync=off"),
      container: () => hasEngine && answers([process.execPath, "container.mjs"], folder),
    },
    7,
  );
  const [ephemeral, kept] = ["fresh PostgreSQL, ephemeral", "fresh PostgreSQL, data kept"];
  return [
    { work: ephemeral, peer: "initdb and pg_ctl", oursMs: times.ephemeral, peerMs: times.byHand },
    { work: ephemeral, peer: "the same without fsync", oursMs: times.ephemeral, peerMs: times.unsynced },
    ...(hasEngine
      ? [{ work: ephemeral, peer: "testcontainers", oursMs: times.ephemeral, peerMs: times.container }]
      : []),
    { work: kept, peer: "initdb and pg_ctl", oursMs: times.kept, peerMs: times.byHand },
    {
      work: "noticing readiness",
      oursMs: readinessDelayMs(nixfied, join(folder, "late")),
    },
  ];
}
