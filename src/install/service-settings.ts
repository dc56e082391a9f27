import { shellQuote } from "../model/shell-quote.js";
import type { ComposeService } from "./compose-file.js";
import type { KnownImage } from "./known-images.js";

/** The user and database names that every preset accepts. */
const PLAIN_NAME = /^[\w.-]{1,63}$/;
const MINIO_USER = /^[\w.-]{3,20}$/;
const SECRET = /PASSWORD|SECRET|_AUTH_METHOD$/;
const INIT_FOLDER = "/docker-entrypoint-initdb.d";
/** The compose keys that are imported, or that a preset makes unnecessary. */
const COVERED_KEYS =
  /^(image|environment|env_file|ports|expose|volumes|depends_on|profiles|healthcheck|restart|container_name|hostname|networks|platform|x-.*)$/;

const SQL_CLIENTS: Record<string, string> = {
  postgres: 'psql --quiet --set ON_ERROR_STOP=1 < "$file"',
  mysql:
    '"$(command -v mysql || echo mariadb)" --no-defaults --user="$MYSQL_USER" --host="$MYSQL_HOST" --port="$MYSQL_TCP_PORT" "$MYSQL_DATABASE" < "$file"',
};

/** Builds a command that runs the mounted SQL files in name order, as the images do on fresh data. */
function setupCommand(client: string, mounts: ComposeService["mounts"]): string {
  const words = mounts
    .toSorted((left, right) => (left.target < right.target ? -1 : 1))
    .map(({ path = "", target }) => shellQuote(path.replace(/\/$/, "")) + (target.endsWith(".sql") ? "" : "/*.sql"));
  return `for file in ${words.join(" ")}; do if [ -f "$file" ]; then ${client}; fi; done`;
}

/**
 * Derives a preset's settings from a compose service. `lost` names what is not carried over, but never holds a value.
 */
export function settingsFrom(
  { environment, mounts, keys }: ComposeService,
  image: KnownImage,
  namesIn: (path: string) => string[],
): { settings: Record<string, string>; lost: string[] } {
  const settings: Record<string, string> = {};
  const carried = new Set<string>();
  for (const [setting, variables] of Object.entries(image.settings ?? {})) {
    const variable = variables.find((name) => environment.has(name) && environment.get(name) !== "") ?? "";
    const value = environment.get(variable) ?? "";
    if (!(image.preset === "minio" ? MINIO_USER : PLAIN_NAME).test(value)) continue;
    settings[setting] = value;
    carried.add(variable);
  }

  const client = SQL_CLIENTS[image.preset];
  const bound = mounts.filter(({ path }) => path !== undefined && !path.startsWith("~"));
  const isScript = (target: string): boolean =>
    target.replace(/\/$/, "") === INIT_FOLDER || (target.startsWith(`${INIT_FOLDER}/`) && target.endsWith(".sql"));
  const scripts = client === undefined ? [] : bound.filter(({ target }) => isScript(target));
  if (client !== undefined && scripts.length > 0) settings.setup = setupCommand(client, scripts);
  const site = bound.find(({ target }) => image.preset === "nginx" && /^\/usr\/share\/nginx\/html\/?$/.test(target));
  if (site?.path !== undefined) settings.root = site.path;

  const otherScripts = scripts.flatMap(({ path = "" }) =>
    namesIn(path).filter((name) => /\.(sh|sql\.\w+)$/.test(name)),
  );
  const otherMounts = mounts.filter((mount) => mount.path !== undefined && mount !== site && !scripts.includes(mount));
  const lost = [
    ...keys.filter((key) => !COVERED_KEYS.test(key)),
    ...[...environment.keys()].filter((name) => !carried.has(name) && !SECRET.test(name)),
    ...otherScripts.map((name) => `the script ${name}`),
    ...otherMounts.map(({ path }) => `the mount of ${path}`),
  ];
  return { settings, lost };
}
