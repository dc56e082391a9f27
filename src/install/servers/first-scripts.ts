import { basename, join } from "node:path";
import { shellQuote } from "../../model/shell-quote.js";
import { quoteText } from "../../presets/mysql/accounts.js";
import type { Mount } from "../containers/container.js";
import type { ClassifiedContainer } from "../containers/roles.js";
import type { Repository } from "../files/repository.js";

const INIT_FOLDER = "/docker-entrypoint-initdb.d";
/**
 * Matches a script that uses the container's system folders or tools. Run on the host, it would act outside the slot.
 */
const NEEDS_THE_CONTAINER =
  /(?<![\w.$}])\/(var|etc|usr\/(local|share|lib)|opt|docker-entrypoint)|PGDATA|\bapt(-get)?\b|\bapk\b|\bpg_ctl\b|\bdocker_\w+/;

const SQL_CLIENTS: Record<string, string> = {
  postgres: "psql --quiet --set ON_ERROR_STOP=1",
  mysql:
    '"$(command -v mysql || echo mariadb)" --no-defaults --user="$MYSQL_USER" --host="$MYSQL_HOST" --port="$MYSQL_TCP_PORT" "$MYSQL_DATABASE"',
};

export interface FirstScripts {
  /** The shell command that runs the init scripts, for the preset's `setup` setting. */
  setup: string | undefined;
  mounts: Mount[];
  /** The text of all usable scripts, which is searched for the variables and databases that they use. */
  text: string;
  /** The scripts that cannot run here, as they are named in a warning. */
  dropped: string[];
}

/** Returns a shell command that pipes SQL into the preset's client. */
export const runSql = (preset: string, sql: string): string => `echo ${shellQuote(sql)} | ${SQL_CLIENTS[preset]}`;

/**
 * Finds the init scripts that a PostgreSQL or MySQL image runs on its first start, from `/docker-entrypoint-initdb.d`,
 * and builds a command that runs them in name order.
 */
export function firstScripts(
  repository: Repository,
  container: ClassifiedContainer,
  preset: string,
  user: string | undefined,
): FirstScripts {
  const client = SQL_CLIENTS[preset];
  const mounts = [...container.mounts, ...(container.dockerfile?.copies ?? [])]
    .filter(
      ({ path, target }) => client && path && repository.contains(path) && `${target}/`.startsWith(`${INIT_FOLDER}/`),
    )
    .toSorted((left, right) => (left.target < right.target ? -1 : 1));
  const [lines, texts, dropped]: [string[], string[], string[]] = [[], [], []];
  const runners: Record<string, string> = {
    ".sql": `${client} < "$file"`,
    ".sql.gz": `gunzip -c "$file" | ${client}`,
    ".sh": 'bash -e "$file"',
  };
  const endingOf = (name: string): string => /\.(sql(\.\w+)?|sh)$/.exec(name)?.[0] ?? "";
  const isUsable = (file: string, name: string): boolean => {
    const text = repository.peek(file);
    const works =
      endingOf(name) in runners && !(name.endsWith(".sh") && NEEDS_THE_CONTAINER.test(text.replace(/^\s*#.*/gm, "")));
    if (works) texts.push(text);
    else if (endingOf(name) !== "") dropped.push(`the script ${basename(file)}`);
    return works;
  };
  for (const { path = "", target } of mounts) {
    if (target !== INIT_FOLDER) {
      if (isUsable(path, target))
        lines.push(`file=${shellQuote(path)}; if [ -f "$file" ]; then ${runners[endingOf(target)]}; fi`);
      continue;
    }
    const names = repository.namesIn(path);
    const usable = names.filter((name) => isUsable(join(path, name), name));
    // Shell scripts and archives are listed by name, so only those checked here run. Any `.sql` file runs, even one
    // that is added later.
    const others = usable.filter((name) => endingOf(name) !== ".sql");
    const cases = [
      `*.sql) ${runners[".sql"]} ;;`,
      ...others.map((name) => `*/${shellQuote(name)}) ${runners[endingOf(name)]} ;;`),
    ];
    lines.push(`for file in ${shellQuote(path)}/*; do case "$file" in ${cases.join(" ")} esac; done`);
  }
  // The MySQL image creates its accounts as `user@'%'`, and scripts grant rights to that name, so it must exist.
  const accounts = [...new Set([user ?? "root", "root"])].map((name) => `${quoteText(name)}@'%'`).join(", ");
  if (preset === "mysql" && lines.length > 0)
    lines.unshift(runSql(preset, `create user if not exists ${accounts} account lock`));
  return { setup: lines.join("\n") || undefined, mounts, text: texts.join("\n"), dropped };
}
