import { variableStem } from "../../model/names.js";
import type { Notes } from "../files/notes.js";
import type { Values } from "../files/values.js";
import { addressesOf, isLocal, serviceAt, type Address } from "./addresses.js";
import { isSql, serviceCalled, type DraftService } from "./draft-service.js";
import { isVariableName } from "./image-service.js";
import { portKeysOf } from "./ports.js";

type Env = Record<string, string>;

/** The addresses in the variables of the project's own containers, in `.env`, and in files such as `.env.test`. */
export type ProjectAddresses = Record<"ofContainers" | "ofDotenv" | "ofVariants", Address[]>;

const LOOPBACK = "127.0.0.1";
const USUAL_USERS: Partial<Env> = { postgres: "postgres", mysql: "root" };
/** The variables that several services of one kind all export. */
export const SHARED_URLS: Record<string, (service: DraftService) => boolean> = {
  DATABASE_URL: isSql,
  REDIS_URL: ({ preset }) => preset === "redis",
};

function portReference(service: DraftService, port: number | undefined): string | undefined {
  const endpoint = service.endpoints.find(({ inside }) => inside === port) ?? service.endpoints[0];
  return endpoint && `\${${variableStem(portKeysOf(service)[endpoint.name] as string)}_PORT}`;
}

/**
 * Rewrites an address such as `db:5432` to `127.0.0.1:${DB_PORT}`, since service names resolve only in a private
 * network. Returns the variables that change.
 */
function onLoopback({ host, port, variable, prefix, values }: Address, services: DraftService[]): Env {
  const service = serviceCalled(services, host);
  const reference = service?.isEnabled ? portReference(service, port) : undefined;
  if (reference === undefined) return {};
  if (prefix !== undefined)
    return { [variable]: LOOPBACK, ...(values.has(`${prefix}PORT`) && { [`${prefix}PORT`]: reference }) };
  const { written = "" } = values.get(variable) ?? {};
  const local = written.replace(new RegExp(`(?<=@|//)${host}(:\\d+)?(?=[/?]|$)`), () => `${LOOPBACK}:${reference}`);
  return local === written ? {} : { [variable]: local };
}

/**
 * Rewrites a server's usual port to the slot's. The usual port leads there too, but not while the developer's own server
 * is allowed to hold it.
 */
function onSlotPort(address: Address, services: DraftService[]): Env {
  const { host, port, variable, prefix, values } = address;
  const service = isLocal(host) ? serviceAt(services, address) : undefined;
  const endpoint = service?.endpoints.find(({ usual }) => usual.includes(port ?? 0));
  if (!service?.isEnabled || service.preset === undefined || endpoint === undefined) return {};
  const reference = portReference(service, endpoint.inside) as string;
  const name = prefix === undefined ? variable : `${prefix}PORT`;
  const { written = "" } = values.get(name) ?? {};
  const moved = written.replace(new RegExp(`(?<=^|[@/]${host}:)${port}(?=[/?]|$)`), () => reference);
  return moved === written ? {} : { [name]: moved };
}

/** Converts a container's or a CI step's variables into a declaration's `env`, pointing service names at loopback. */
export function hostVariables(values: Values, services: DraftService[]): Env {
  const own = [...values].filter(([name]) => isVariableName(name) && !/^(PATH|HOME|TMPDIR)$/.test(name));
  const env: Env = Object.fromEntries(own.map(([name, { written }]) => [name, written]));
  Object.assign(
    env,
    ...addressesOf("", values).flatMap((address) => [onLoopback(address, services), onSlotPort(address, services)]),
  );
  return env;
}

/** Replaces a service's name with 127.0.0.1 where a script uses it as a host, as in `-h db` or `http://api`. */
export function hostCommand(script: string, services: DraftService[]): string {
  return script.replace(/(?<=(?:\s-h|--host)[ =]?|:\/\/(?:[^\s/]*@)?)[A-Za-z][\w-]*(?![\w.@-]|:[^\s/]*@)/g, (name) =>
    serviceCalled(services, name) ? LOOPBACK : name,
  );
}

/**
 * Overrides variables such as `DB_USER` and `DB_PASSWORD` if the server uses the CI job's login instead of the compose
 * file's.
 */
function loginVariables(address: Address, services: DraftService[]): Env {
  const { hasOtherLogin, preset, settings } = serviceAt(services, address) ?? {};
  const { user = USUAL_USERS[preset ?? ""], password } = settings ?? {};
  const { prefix, values } = address;
  if (!hasOtherLogin || prefix === undefined || typeof password !== "string" || password.includes("${")) return {};
  const endings = { USER: user, USERNAME: user, PASSWORD: password, PASS: password, PWD: password };
  return Object.fromEntries(
    Object.entries(endings).flatMap(([ending, text]) =>
      values.has(prefix + ending) && typeof text === "string" ? [[prefix + ending, text]] : [],
    ),
  );
}

/**
 * Chooses the service that a variable such as DATABASE_URL points to, as several may export it. Returns an override if
 * one is needed, which keeps the driver and the options of the project's own URL.
 */
function sharedUrl(variable: string, services: DraftService[], addresses: Address[], notes: Notes): Env {
  const exporters = services.filter((service) => service.isEnabled && SHARED_URLS[variable]?.(service));
  const address = addresses.find(
    (one) => one.variable === variable && exporters.includes(serviceAt(services, one) as DraftService),
  );
  const owner = (address && serviceAt(services, address)) ?? exporters[0];
  if (owner === undefined) return {};
  // If several of a task's services export a variable, the first one wins, so move the owner to the front.
  services.unshift(...services.splice(services.indexOf(owner), 1));
  const others = exporters.filter((service) => service !== owner).map(({ name }) => `${variableStem(name)}_URL`);
  if (others.length > 0)
    notes.warn(`${variable} belongs to the service ${owner.name}. The others have ${others.join(", ")}`);
  const text = address?.values.get(variable)?.text ?? "";
  const query = isSql(owner) ? (/\?[\w=&.,+%/-]+$/.exec(text)?.[0] ?? "") : (/\/\d+$/.exec(text)?.[0] ?? "");
  const tail = /pass|secret|key|token|ssl(root)?cert|sslmode=(require|verify)/i.test(query) ? "" : query;
  const scheme = /^(\w+\+\w+|postgis|mysql2|ecto|jdbc:\w+)(?=:\/\/)/.exec(text)?.[0];
  const port = portReference(owner, undefined);
  const parts =
    owner.preset === "postgres"
      ? ["PGUSER", "PGPASSWORD", "PGDATABASE"]
      : ["MYSQL_USER", "MYSQL_PWD", "MYSQL_DATABASE"];
  const [user, password, database] = parts.map((name) => `\${${name}}`);
  if (scheme !== undefined && isSql(owner))
    return {
      [variable]: `${scheme}://${scheme.startsWith("jdbc") ? "" : `${user}:${password}@`}${LOOPBACK}:${port}/${database}${tail}`,
    };
  return others.length > 0 || tail !== "" ? { [variable]: `\${${variableStem(owner.name)}_URL}${tail}` } : {};
}

/**
 * The variables that every task needs to find the slot's servers: those that only the application's container sets, and
 * those of `.env` that name a service. It also moves the owners of shared variables to the front of `services`.
 */
export function projectVariables(
  services: DraftService[],
  { ofContainers, ofDotenv, ofVariants }: ProjectAddresses,
  notes: Notes,
): Env {
  const env: Env = {};
  const isServed = (address: Address): boolean => serviceCalled(services, address.host)?.role === "server";
  const isInAFile = ({ variable }: Address): boolean =>
    [...ofDotenv, ...ofVariants].some((other) => other.variable === variable);
  for (const { values, variable, prefix } of ofContainers
    .filter((address) => isServed(address) && !isInAFile(address))
    .toReversed()) {
    // `DB=postgres` belongs to the group `DB_`, whose other variables mean something else without it.
    const isOwn = (name: string): boolean => (prefix === undefined ? name === variable : `${name}_`.startsWith(prefix));
    const own = [...values].filter(([name]) => isOwn(name));
    Object.assign(env, hostVariables(new Map(own), services));
  }
  for (const address of ofDotenv.filter(isServed)) {
    const differs = ofVariants.some(
      ({ variable, host }) => variable === address.variable && host !== address.host && !isLocal(host),
    );
    // A URL with a login stays in `.env`, where the user may change it.
    if (!differs && (address.prefix !== undefined || !address.password))
      Object.assign(env, onLoopback(address, services));
  }
  Object.assign(env, ...[...ofContainers, ...ofDotenv].map((address) => loginVariables(address, services)));
  for (const variable of Object.keys(SHARED_URLS).toReversed()) {
    Reflect.deleteProperty(env, variable);
    Object.assign(env, sharedUrl(variable, services, [...ofDotenv, ...ofContainers, ...ofVariants], notes));
  }
  return env;
}
