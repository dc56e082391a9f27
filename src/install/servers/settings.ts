import { quoteIdentifier } from "../../presets/protocols/postgres.js";
import type { Notes } from "../files/notes.js";
import type { Value, Values } from "../files/values.js";
import type { Address } from "./addresses.js";
import { isSql, type DraftService } from "./draft-service.js";
import { runSql } from "./first-scripts.js";
import type { Login } from "./logins.js";
import type { Machine } from "./sources.js";

const sqlText = (text: string): string => `E'${text.replace(/['\\]/g, "$&$&")}'`;

/** Whether a script creates a database or role of this name, in which case the preset must not create it first. */
const isCreatedIn = (scripts: string, what: string, name: string): boolean =>
  scripts
    .split(/[\n;]/)
    .some((line) => new RegExp(`create ?(${what})`, "i").test(line) && line.split(/[^\w.-]+/).includes(name));

/** Adds the named databases to a SQL service's settings, except those that the text of `scripts` creates itself. */
export function addDatabases(service: DraftService, names: (string | undefined)[], scripts: string): void {
  if (!isSql(service)) return;
  const { settings } = service;
  const wanted = names.flatMap((name) =>
    name && /^[\w.-]{1,63}$/.test(name) && !isCreatedIn(scripts, "db|database|schema", name) ? name : [],
  );
  // PostgreSQL's image names the database after the user, unless it is told otherwise.
  const usual = service.preset === "postgres" ? (settings.user as string | undefined) : undefined;
  settings.database ??= wanted[0] ?? usual;
  const isMade = (name: string): boolean =>
    name === settings.database || (name === "postgres" && service.preset === "postgres");
  const others = [...new Set(wanted)].filter((name) => !isMade(name));
  if (others.length > 0) settings.databases = others;
}

/**
 * Makes the compose file's login work beside the CI job's, by creating a second PostgreSQL role. It warns instead if
 * that is impossible, for example because the password is private.
 */
export function addLogin(
  service: DraftService,
  { user, password = "", secret }: Login,
  file: string,
  scripts: string,
  notes: Notes,
): void {
  const { settings, preset, name } = service;
  const isSameUser = (user ?? preset) === (settings.user ?? preset);
  if (isSameUser && (secret === service.secret || (preset === "postgres" && settings.password === ""))) return;
  const plain = password.replace(/^\$\{\w+:-(.*)\}$/, "$1");
  const role = user ?? "postgres";
  if (preset !== "postgres" || isSameUser || plain.includes("${") || isCreatedIn(scripts, "user|role", role)) {
    service.hasOtherLogin = true;
    return notes.warn(
      file,
      name,
      `it has the login of ${service.file}, and not this file's. Connect through the slot's variables, such as DATABASE_URL`,
    );
  }
  const create = runSql(preset, `create role ${quoteIdentifier(role)} superuser login password ${sqlText(plain)}`);
  if (!String(settings.setup).includes(create)) settings.setup = [create, settings.setup ?? []].flat().join("\n");
}

/** Adds the ports of the project's addresses to a service's usual ports. */
export function addAddresses(service: DraftService, addresses: Address[]): void {
  for (const { host, port } of addresses) {
    const isByName = service.aliases.includes(host);
    const [main] = service.endpoints;
    const endpoint = service.endpoints.find(({ inside, usual }) => inside === port || usual.includes(port ?? 0));
    if (endpoint !== undefined) endpoint.usual.push(port as number);
    else if (port !== undefined && service.preset === undefined)
      service.endpoints.push({ name: `tcp${port}`, inside: port, usual: [port], fallback: port });
    else if (main !== undefined && (port !== undefined || isByName)) main.usual.push(port ?? main.inside);
  }
}

/**
 * Takes a SQL server's login from the application's variables, if the compose file has its own only from variables that
 * nothing sets. Its image would not start like that, so the developer's are in a file that is not here.
 */
export function takeLoginOfClients(service: DraftService, addresses: Address[], dotenv: Values | undefined): void {
  const { settings, secret } = service;
  if (!isSql(service) || secret !== "" || !/^\$\{\w+:-\}$/.test(String(settings.password))) return;
  // An application may have its host in its code, and only the login in `.env`.
  const named = (endings: string): Value | undefined =>
    [...(dotenv ?? [])].find(([name, { text }]) => text && new RegExp(`^(DB|DATABASE)_(${endings})$`).test(name))?.[1];
  const loose = {
    user: named("USER|USERNAME")?.text,
    password: named("PASSWORD|PASS")?.password,
    database: named("NAME|DATABASE")?.text,
  };
  const client = [...addresses, loose].find(({ user, password }) => user && password);
  if (client === undefined) return;
  Object.assign(settings, { user: client.user, password: client.password });
  settings.database ??= client.database;
}

/** Drops each setting that the preset would reject. The warning omits the value, which may be a secret. */
export function dropInvalidSettings(
  { name, file, preset, settings }: DraftService,
  machine: Machine,
  notes: Notes,
): void {
  if (preset === undefined) return;
  for (const [key, value] of Object.entries(settings)) {
    const fault = value === undefined ? undefined : machine.settingFault?.(preset, key, value);
    if (fault !== undefined) notes.warn(file, name, `not carried over: its ${key}, which ${fault}`);
    if (fault !== undefined || value === undefined) Reflect.deleteProperty(settings, key);
  }
}
