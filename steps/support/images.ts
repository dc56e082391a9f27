import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { dirSync } from "tmp-promise";
import { findProgram } from "./needs.js";

/**
 * How to make an image from a server on this machine, so that no registry is needed. It starts as the official one
 * does.
 */

interface Recipe {
  programs: string[];
  /** Other files and folders of the machine, which keep their paths. */
  paths?(): string[];
  files?: Record<string, string>;
  changes: string[];
}

const POSTGRES_ENTRYPOINT = `#!/bin/sh -e
as="setpriv --reuid=999 --regid=999 --clear-groups"
: "\${PGDATA:=/var/lib/postgresql/data}" "\${POSTGRES_USER:=postgres}" "\${POSTGRES_DB:=postgres}"
export PGDATA
if [ ! -s "$PGDATA/PG_VERSION" ]; then
  mkdir -p "$PGDATA" /var/run/postgresql
  printf %s "$POSTGRES_PASSWORD" > /tmp/password
  chown 999 "$PGDATA"
  $as initdb --no-sync --wal-segsize=1 -U "$POSTGRES_USER" --pwfile=/tmp/password $POSTGRES_INITDB_ARGS
  echo "host all all all scram-sha-256" >> "$PGDATA/pg_hba.conf"
  printf "listen_addresses = '*'\\nunix_socket_directories = ''\\n" >> "$PGDATA/postgresql.conf"
  [ "$POSTGRES_DB" = postgres ] || echo "create database \\"$POSTGRES_DB\\"" | $as postgres --single postgres
fi
exec $as "$@"
`;

/** As in Oracle's image `mysql/mysql-server`, root may log in from outside only if MYSQL_ROOT_HOST says so. */
const MYSQL_ENTRYPOINT = `#!/bin/sh -e
server="mariadbd --no-defaults --user=root --datadir=/var/lib/mysql --socket=/tmp/socket --innodb-log-file-size=4M"
if [ ! -d /var/lib/mysql/mysql ]; then
  root="root@'\${MYSQL_ROOT_HOST:-localhost}'"
  { echo "create database mysql;"
    echo "use mysql;"
    cat /usr/share/*/*_system_tables.sql
    echo "flush privileges;"
    echo "grant all on *.* to $root identified by '$MYSQL_ROOT_PASSWORD' with grant option;"
  } | $server --bootstrap
fi
exec $server --skip-name-resolve "$@"
`;

/** MariaDB renamed this file and its folder in version 11. */
const MYSQL_TABLES = ["/usr/share/mysql/mysql_system_tables.sql", "/usr/share/mariadb/mariadb_system_tables.sql"];

function postgresPaths(): string[] {
  const home = dirname(dirname(realProgramPath("postgres")));
  const modules = ["plpgsql", "dict_snowball"].map((name) => join(home, "lib", `${name}.so`));
  return [...modules, home.replace("/lib/", "/share/"), "/usr/share/zoneinfo/UTC"];
}

const RECIPES: Record<string, Recipe> = {
  postgres: {
    programs: ["postgres", "initdb", "setpriv", "mkdir", "chown"],
    paths: postgresPaths,
    files: { "entrypoint.sh": POSTGRES_ENTRYPOINT },
    changes: ['ENTRYPOINT ["/entrypoint.sh"]', 'CMD ["postgres"]'],
  },
  mysql: {
    programs: ["mariadbd", "cat"],
    paths: () => MYSQL_TABLES.filter(existsSync),
    files: { "entrypoint.sh": MYSQL_ENTRYPOINT },
    changes: ['ENTRYPOINT ["/entrypoint.sh"]'],
  },
  redis: {
    programs: ["redis-server"],
    changes: ['CMD ["redis-server", "--protected-mode", "no"]', "VOLUME /data", "WORKDIR /data"],
  },
  mosquitto: { programs: ["mosquitto"], changes: ['CMD ["mosquitto"]'] },
  memcached: { programs: ["memcached"], changes: ['CMD ["memcached"]'] },
  nginx: {
    programs: ["nginx"],
    files: {
      "etc/nginx/nginx.conf": "events {} http { access_log off; server { listen 80; return 200 welcome; } }",
      "var/lib/nginx/.keep": "",
      "var/log/nginx/.keep": "",
      "run/.keep": "",
    },
    changes: ['CMD ["nginx", "-g", "daemon off;"]'],
  },
};

const ACCOUNTS = {
  "etc/passwd": "root:x:0:0::/:/bin/sh\npostgres:x:999:999::/:/bin/sh\nnobody:x:65534:65534::/:/bin/sh\n",
  "etc/group": "root:x:0:\npostgres:x:999:\nnogroup:x:65534:\n",
};

/**
 * Finds a program's real path, following a link on PATH, because a server may look for its other files beside itself.
 */
function realProgramPath(name: string): string {
  const found = findProgram(name) as string;
  return basename(realpathSync(found)) === name ? realpathSync(found) : found;
}

const librariesOf = (file: string): string[] =>
  spawnSync("ldd", [file], { encoding: "utf8" }).stdout.match(/\/\S+(?= \(0x)/g) ?? [];

/** Returns the name of an image of this server, and builds the image if the engine does not have it yet. */
export function imageOf(server: string): string {
  const recipe = RECIPES[server];
  if (recipe === undefined) throw new Error(`no image of "${server}"; known: ${Object.keys(RECIPES).join(", ")}`);
  const programs = [...recipe.programs, "sleep"].map(realProgramPath);
  const identity = JSON.stringify([recipe, programs.map((program) => statSync(program).mtimeMs)]);
  const image = `nixfied-spec/${server}:${createHash("sha256").update(identity).digest("hex").slice(0, 12)}`;
  if (spawnSync("docker", ["image", "inspect", image], { stdio: "ignore" }).status === 0) return image;

  const { name: folder, removeCallback } = dirSync({ template: "nixfied-image-XXXXXX", unsafeCleanup: true });
  try {
    for (const [path, content] of Object.entries({ ...ACCOUNTS, ...recipe.files })) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), content, { mode: 0o755 });
    }
    const binaries = ["/bin/sh", ...programs];
    const paths = new Set([...binaries, ...binaries.flatMap(librariesOf), ...(recipe.paths?.() ?? [])]);
    const changes = [...recipe.changes, `ENV PATH=${[...new Set(binaries.map(dirname))].join(":")}`];
    const script = `cd "$1"; image=$2; shift 2; chmod 755 .; mkdir -m 1777 tmp
      xargs -d '\\n' cp -rL --parents -t .; tar -c --owner=0 --group=0 . | docker import "$@" - "$image"`;
    const args = [folder, image, ...changes.map((change) => `--change=${change}`)];
    execFileSync("bash", ["--norc", "-euo", "pipefail", "-c", script, "image", ...args], {
      input: [...paths].join("\n"),
    });
    return image;
  } finally {
    removeCallback();
  }
}
