import type { PresetName } from "../../define-project.js";
import { addressesIn } from "../../kernel/isolation/dotenv-logins.js";
import { isThisMachine } from "../../kernel/isolation/port-owners.js";
import { percentDecoded } from "../../kernel/variables/password.js";
import { literal, textsIn, type Values } from "../files/values.js";
import { isSql, serviceCalled, type DraftService } from "./draft-service.js";

/** A server's address and login, as one URL or a group of variables such as `DB_HOST` and `DB_PORT` gives them. */
export interface Address {
  file: string;
  values: Values;
  /** The variable with the URL, or with the host. */
  variable: string;
  /** The prefix that the group's variables share, such as `DB_`. Undefined for a URL. */
  prefix: string | undefined;
  preset: PresetName | undefined;
  host: string;
  port: number | undefined;
  user: string | undefined;
  /** The password in the form to write in the declaration, which may be a reference such as `${DB_PASSWORD}`. */
  password: string | undefined;
  database: string | undefined;
}

const PRESET_OF: [RegExp, PresetName, number][] = [
  [/^(postgres|postgresql|postgis|pg|pgsql|psql|ecto)$/, "postgres", 5432],
  [/^(mysql2?|mariadb|trilogy)$/, "mysql", 3306],
  [/^(redis|valkey)$/, "redis", 6379],
  [/^mongo(db)?$/, "mongodb", 27017],
  [/^(amqp|rabbitmq)$/, "rabbitmq", 5672],
  [/^nats$/, "nats", 4222],
  [/^mqtt$/, "mosquitto", 1883],
  [/^memcached?$/, "memcached", 11211],
];

const presetCalled = (word = ""): PresetName | undefined =>
  PRESET_OF.find(([name]) => name.test(word.toLowerCase()))?.[1];

export const isLocal = (host: string): boolean => isThisMachine(host, []) || host === "host.docker.internal";

/** Lists the addresses in `values` whose host is this machine, or a name without a dot, such as a compose service. */
export function addressesOf(file: string, values: Values): Address[] {
  const texts = textsIn(values);
  return addressesIn(texts).flatMap(({ kind, host, port, user, password }): Address[] => {
    const name = host?.value ?? "";
    if (host === undefined || !(isLocal(name) || /^[A-Za-z][\w-]*$/.test(name))) return [];
    const { variable } = host;
    const url = texts[variable] === name ? undefined : (texts[variable] as string);
    const prefix = url === undefined ? variable.replace(/HOST(NAME)?$/, "") : undefined;
    const beside = (...endings: string[]): string | undefined =>
      prefix === undefined ? undefined : endings.map((ending) => texts[prefix + ending]).find(Boolean);
    const path = url && /\/\/(?:[^/]*@)?[^/?]*\/([^?#]+)/.exec(url)?.[1];
    const driver = beside("CONNECTION", "TYPE", "DIALECT", "CLIENT", "DRIVER", "ADAPTER", "ENGINE");
    const passwordSource = password && values.get(password.variable);
    const inUrl =
      passwordSource?.isPrivate && password?.value
        ? `\${${variable}:password}`
        : literal(password?.value ?? "").password;
    const byPort = /^http/.test(kind) ? undefined : PRESET_OF.find(([, , usual]) => usual === port)?.[1];
    if (/^sqlite/.test(driver ?? "")) return [];
    return [
      {
        file,
        values,
        variable,
        prefix,
        host: name,
        port,
        user: user?.value || undefined,
        preset: presetCalled(driver) ?? presetCalled(kind) ?? byPort,
        password: url === undefined ? passwordSource?.password : inUrl,
        database: path ? percentDecoded(path) : beside("NAME", "DATABASE", "DB"),
      },
    ];
  });
}

/** Finds the service that an address points to: by host name, else by port, else by the kind of server. */
export function serviceAt(services: DraftService[], { host, port, preset, prefix }: Address): DraftService | undefined {
  const named = serviceCalled(services, host);
  if (named !== undefined) return named;
  const isGeneric = /^(DB|DATABASE)_$/.test(prefix ?? "");
  const fits = (one: DraftService): boolean => (preset === undefined ? isGeneric && isSql(one) : one.preset === preset);
  const atPort = services.filter(
    ({ endpoints }) => isLocal(host) && endpoints.some(({ usual }) => usual.includes(port ?? 0)),
  );
  const alike = services.filter((one) => one.isEnabled && fits(one));
  return atPort.find(fits) ?? atPort[0] ?? (alike.length === 1 || port === undefined ? alike[0] : undefined);
}
