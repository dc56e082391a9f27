import { variableStem } from "../../model/names.js";
import type { Variables } from "../variables/environment.js";
import { optionText } from "./findings.js";
import { isThisMachine } from "./port-owners.js";
import { percentDecoded } from "../variables/password.js";

/** The facts about one of the project's servers that an address in `.env` is checked against. */
export interface ServerFacts {
  name: string;
  preset: string | null;
  /** Its ports in this slot, and its usual ones. */
  ports: number[];
  /** Absent if the server has no login. A null password means a random one, and an absent user means any user. */
  login?: { user?: string; password: string | null };
}

/** A part of an address, with the variable that holds it. */
type Part = { variable: string; value: string } | undefined;

/** A server's address, from one URL or from variables with a common prefix, such as DB_HOST and DB_PASSWORD. */
export interface NamedAddress extends Record<"host" | "user" | "password", Part> {
  /** The URL's scheme or the variables' common prefix, in lower case. */
  kind: string;
  port: number | undefined;
}

const URL_PARTS =
  /^(?:jdbc:)?([a-z][a-z\d]*)[\w+.-]*:\/\/(?:([^:@/]*)(?::([^/]*))?@)?(\[[^\]]*\]|[\w.-]+)(?::(\d+))?(?:[/?]|$)/i;
const ENDINGS = { host: ["HOST", "HOSTNAME"], user: ["USER", "USERNAME"], password: ["PASSWORD", "PASS"] };
const PRESET_OF: Record<string, string> = { postgresql: "postgres", pg: "postgres", mariadb: "mysql", valkey: "redis" };

export function addressesIn(variables: Variables): NamedAddress[] {
  const urls = Object.entries(variables).flatMap(([variable, text]): NamedAddress[] => {
    const [, scheme, user, password, host = "", port] = URL_PARTS.exec(text) ?? [];
    const part = (value: string | undefined): Part =>
      value === undefined ? value : { variable, value: percentDecoded(value) };
    if (scheme === undefined) return [];
    const parts = {
      host: part(host.replace(/^\[|\]$/g, "")),
      user: part(user || undefined),
      password: part(password ?? ""),
    };
    return [{ kind: scheme.toLowerCase(), port: Number(port) || undefined, ...parts }];
  });
  const prefixes = Object.keys(variables).flatMap(
    (name) => /^(.+?)(HOST|HOSTNAME|PASSWORD|PASS)$/.exec(name)?.[1] ?? [],
  );
  const groups = [...new Set(prefixes)].map((prefix): NamedAddress => {
    const part = (endings: string[]): Part => {
      const variable = endings.map((ending) => prefix + ending).find((name) => Object.hasOwn(variables, name));
      return variable === undefined ? undefined : { variable, value: variables[variable] as string };
    };
    const [host, user, password] = [ENDINGS.host, ENDINGS.user, ENDINGS.password].map(part);
    return {
      kind: prefix.replace(/_$/, "").toLowerCase(),
      port: Number(part(["PORT"])?.value) || undefined,
      host,
      user,
      password,
    };
  });
  return [...urls, ...groups];
}

/** Whether a host is a bare name such as `db`, which is how a compose file refers to its services. */
const isShortName = (host: string): boolean => /^[A-Za-z][\w-]*$/.test(host) && !isThisMachine(host, []);

/** Guesses which of the project's servers an address refers to: by its host name, else its port, else its `kind`. */
export function serverMeantBy({ kind, host, port }: NamedAddress, servers: ServerFacts[]): ServerFacts | undefined {
  const name = host?.value || "localhost";
  if (!isShortName(name) && !isThisMachine(name, [])) return undefined;
  const named = servers.find((server) => server.name === name);
  if (named !== undefined || port !== undefined)
    return named ?? servers.find(({ ports }) => ports.includes(port as number));
  const presets = kind === "db" || kind === "database" ? ["postgres", "mysql"] : [PRESET_OF[kind] ?? kind];
  const alike = servers.filter(
    (server) => presets.includes(server.preset ?? "") || variableStem(server.name) === kind.toUpperCase(),
  );
  return alike.length === 1 ? alike[0] : undefined;
}

export interface DotenvFacts {
  /** What tasks get: `.env`, overlaid with the slot's and the project's variables. */
  effective: Variables;
  dotenv: Variables;
  servers: ServerFacts[];
  /** True if service names resolve as host names, which they do only in a private network. */
  resolvesServiceNames: boolean;
  /** The names in the machine's hosts file. */
  knownHosts: string[];
}

function hostProblem({ variable, value }: NonNullable<Part>, server: ServerFacts, facts: DotenvFacts): string[] {
  if (!isShortName(value) || facts.knownHosts.includes(value)) return [];
  if (value !== server.name)
    return [
      `${variable} names the host "${value}", and no service has that name. Write localhost, or rename the service "${server.name}".`,
    ];
  const fix = `Write localhost, or set ${optionText(["slots", "network"], "private")}`;
  return facts.resolvesServiceNames
    ? []
    : [`${variable} names the service "${value}", which only a private network resolves. ${fix}`];
}

/** Lists the hosts and logins in `.env` that will not work with the slot's servers. It never quotes a password. */
export function loginProblems(facts: DotenvFacts): string[] {
  const { effective, dotenv, servers } = facts;
  const isFromFile = (part: Part): part is NonNullable<Part> =>
    part !== undefined && dotenv[part.variable] === effective[part.variable];
  return addressesIn(effective).flatMap((address) => {
    const { host, user, password } = address;
    const server = serverMeantBy(address, servers);
    if (server === undefined) return [];
    const { name, login } = server;
    const setting = (key: string, value: string): string => optionText(["services", name, "settings", key], value);
    const problems = isFromFile(host) ? hostProblem(host, server, facts) : [];
    if (login?.user !== undefined && isFromFile(user) && user.value !== "" && user.value !== login.user)
      problems.push(
        `${user.variable} names a user that service "${name}" does not have. Set ${setting("user", user.value)}`,
      );
    if (login !== undefined && login.password !== "" && isFromFile(password) && password.value !== login.password) {
      const isUrl = password.variable === host?.variable;
      const value = password.value === "" ? "" : isUrl ? "<the password in it>" : `\${${password.variable}}`;
      problems.push(
        `${password.variable} has a password that service "${name}" will refuse. Set ${setting("password", value)}`,
      );
    }
    return problems;
  });
}
