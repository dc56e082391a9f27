import { basename, join } from "node:path";
import { shellQuote } from "../../model/shell-quote.js";
import { quoteText } from "../../presets/mysql-accounts.js";
import type { Mount } from "../containers/container.js";
import type { Member } from "../containers/roles.js";
import type { Repository } from "../files/repository.js";

const INIT_FOLDER = "/docker-entrypoint-initdb.d";
/** On this machine, such a script would change files or packages that are not the slot's. */
const NEEDS_THE_CONTAINER =
  /(?<![\w.$}])\/(var|etc|usr\/(local|share|lib)|opt|docker-entrypoint)|PGDATA|\bapt(-get)?\b|\bapk\b|\bpg_ctl\b|\bdocker_\w+/;

const SQL_CLIENTS: Record<string, string> = {
  postgres: "psql --quiet --set ON_ERROR_STOP=1",
  mysql:
    '"$(command -v mysql || echo mariadb)" --no-defaults --user="$MYSQL_USER" --host="$MYSQL_HOST" --port="$MYSQL_TCP_PORT" "$MYSQL_DATABASE"',
};

export interface FirstScripts {
  /** The command that runs them. */
  setup: string | undefined;
  mounts: Mount[];
  /** All of their text, to see which variables and databases they use. */
  text: string;
  lost: string[];
}

/** A command that gives SQL text to the preset's client. */
export const runSql = (preset: string, sql: string): string => `echo ${shellQuote(sql)} | ${SQL_CLIENTS[preset]}`;

/** Finds the scripts that an image runs on fresh data, in the order of their names. */
export function firstScripts(
  repository: Repository,
  member: Member,
  preset: string,
  user: string | undefined,
): FirstScripts {
  const client = SQL_CLIENTS[preset];
  const mounts = [...member.mounts, ...(member.dockerfile?.copies ?? [])]
    .filter(
      ({ path, target }) => client && path && repository.contains(path) && `${target}/`.startsWith(`${INIT_FOLDER}/`),
    )
    .toSorted((left, right) => (left.target < right.target ? -1 : 1));
  const [lines, texts, lost]: [string[], string[], string[]] = [[], [], []];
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
    else if (endingOf(name) !== "") lost.push(`the script ${basename(file)}`);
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
    // Only the shell scripts that were read here are run. SQL files that come later are run too.
    const others = usable.filter((name) => endingOf(name) !== ".sql");
    const cases = [
      `*.sql) ${runners[".sql"]} ;;`,
      ...others.map((name) => `*/${shellQuote(name)}) ${runners[endingOf(name)]} ;;`),
    ];
    lines.push(`for file in ${shellQuote(path)}/*; do case "$file" in ${cases.join(" ")} esac; done`);
  }
  // In the image, the accounts may connect from any host, and scripts grant rights to them by that name.
  const accounts = [...new Set([user ?? "root", "root"])].map((name) => `${quoteText(name)}@'%'`).join(", ");
  if (preset === "mysql" && lines.length > 0)
    lines.unshift(runSql(preset, `create user if not exists ${accounts} account lock`));
  return { setup: lines.join("\n") || undefined, mounts, text: texts.join("\n"), lost };
}
