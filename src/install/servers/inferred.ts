import { basename } from "node:path";
import type { PresetName } from "../../define-project.js";
import type { Repository } from "../files/repository.js";
import { literal } from "../files/values.js";
import { addressesOf, isLocal, serviceAt, type Address } from "./addresses.js";
import type { DraftService } from "./draft-service.js";
import { defaultLogin } from "./logins.js";
import { presetEndpoints } from "./preset-service.js";
import { sourcesFor, type Machine } from "./sources.js";

const MANIFEST =
  /^(package\.json|pyproject\.toml|requirements.*\.txt|Pipfile|go\.mod|Cargo\.toml|Gemfile|mix\.exs|composer\.json|pom\.xml|build\.gradle(\.kts)?|schema\.prisma)$/;
const MAX_MANIFESTS = 500;
const TEST_CASE =
  /[._](test|spec)\.\w+$|(^|\/)test_[^/]*$|Test\.\w+$|(^|\/)(tests?|spec|__tests__)\/(?!.*(setup|helper|conf|util|support|settings))/;
const MADE_UP_LOGIN = /^(user(name)?:pass|u:p|foo:bar|a:b|myuser:mypass\w*)$/;

/** The client libraries of each server, in every language. */
const CLIENTS: Partial<Record<PresetName, string>> = {
  postgres:
    "pg|postgres|postgresql|pg-promise|slonik|psycopg2?(-binary)?|asyncpg|pq|pgx|tokio-postgres|postgrex|ext-p(do_p)?gsql",
  mysql: "mysql2?|mariadb|mysqlclient|pymysql|aiomysql|mysql-connector-\\w+|myxql|trilogy|ext-pdo_mysql",
  redis: "redis|ioredis|iovalkey|bull|bullmq|go-redis|redigo|django-redis|sidekiq|redix|predis|jedis|lettuce-core",
  mongodb: "mongodb|mongoose|pymongo|motor|mongo-driver|mongoid",
  rabbitmq: "amqplib|amqp091-go|pika|aio-pika|bunny|lapin",
  nats: "nats|nats\\.go|nats-py|async-nats",
  memcached: "memcached|memjs|pymemcache|dalli|gomemcache",
};

/** The lines of a manifest that name its dependencies. */
function dependencyText(file: string, text: string): string {
  if (file.endsWith("package.json"))
    return (text.match(/"(dev)?[dD]ependencies"\s*:\s*\{[^}]*\}/g) ?? []).join().replace(/"@[^"]*"/g, "");
  return text.replace(/(^|\s)(#|\/\/(?! indirect)).*|^.*(\/\/ indirect|description|keywords).*$/gm, "");
}

/** For each server whose client library the project depends on, the library and the file that names it. */
function clientsIn(repository: Repository): Map<PresetName, { library: string; file: string }> {
  const files = repository.files.filter(
    (file) => MANIFEST.test(basename(file)) && !/(^|\/)(examples?|fixtures|docs)\//.test(file),
  );
  const found = new Map<PresetName, { library: string; file: string }>();
  const patterns = Object.entries(CLIENTS).map(
    ([preset, names]) => [preset as PresetName, new RegExp(`(?<![\\w.-])(${names})(?![\\w.-])`, "i")] as const,
  );
  for (const file of files.slice(0, MAX_MANIFESTS)) {
    const text = dependencyText(file, repository.peek(file));
    for (const [preset, pattern] of patterns) {
      const library = found.has(preset) ? undefined : pattern.exec(text)?.[1];
      if (library !== undefined) found.set(preset, { library, file });
    }
  }
  return found;
}

/** The URLs of servers that are written into the project's code. */
function addressesInCode(sources: Map<string, string>): Address[] {
  return [...sources].flatMap(([file, text]) => {
    const urls =
      text.match(/\b(postgres(ql)?|mysql|redis|mongodb|amqp|nats)(\+\w+)?:\/\/[^\s"'`${}]+(?=["'`\s])/g) ?? [];
    const addresses = addressesOf(file, new Map(urls.map((url, at) => [`URL_${at}`, literal(url)])));
    // A unit test may hold a URL only to parse it. One that connects has a client, and no made-up login.
    const isOnlyText = ({ preset, user = "", password = "" }: Address): boolean =>
      TEST_CASE.test(file) &&
      (MADE_UP_LOGIN.test(`${user}:${password}`) ||
        !new RegExp(
          `(import|require|from|use)\\b[^\\n:]*(?<![\\w.-])(${CLIENTS[preset as PresetName]}|knex|sqlalchemy|sequelize)(?![\\w:-])|connect|\\.Open\\(`,
          "i",
        ).test(text));
    return addresses.filter((address) => isLocal(address.host) && !isOnlyText(address));
  });
}

/**
 * Infers the servers that no container declares, from an address in the project's variables or from a client library
 * among its dependencies. If containers declare any server, both signs are needed to add another.
 */
export function inferServers(
  repository: Repository,
  known: DraftService[],
  { addresses, sources, machine }: { addresses: Address[]; sources: () => Map<string, string>; machine: Machine },
): { services: DraftService[]; addresses: Address[] } {
  const clients = clientsIn(repository);
  const hasNoServers = !known.some(({ role }) => role === "server");
  const unserved = addresses.filter((address) => address.preset && serviceAt(known, address) === undefined);
  const wanted = new Set([...unserved.map(({ preset }) => preset as PresetName), ...clients.keys()]);
  const inCode = hasNoServers && wanted.size > 0 ? addressesInCode(sources()) : [];
  const services = [...wanted].flatMap((preset): DraftService[] => {
    const client = clients.get(preset);
    const named = unserved.find((one) => one.preset === preset);
    if (known.some((service) => service.preset === preset)) return [];
    if (!hasNoServers && !(client && named)) {
      if (client)
        repository.notes.warn(
          client.file,
          `it depends on ${client.library}, and no file declares such a server, so none was added`,
        );
      return [];
    }
    const isDatabase = preset === "postgres" || preset === "mysql";
    const address =
      named ??
      addresses.find((one) => isDatabase && one.preset === undefined && /^(DB|DATABASE)_$/.test(one.prefix ?? "")) ??
      inCode.find((one) => one.preset === preset);
    const fallback = defaultLogin(preset);
    const takesUser = preset !== "redis" && preset !== "memcached";
    const settings = {
      user: (takesUser && address?.user) || fallback.user,
      password: address?.password || fallback.password,
      database: isDatabase || preset === "mongodb" ? address?.database : undefined,
    };
    const name = address === undefined || isLocal(address.host) ? preset : address.host;
    const file = (named ?? client)?.file as string;
    repository.notes.guess(`the service ${name}, from ${named?.variable ?? client?.library} in ${file}`, { name });
    const endpoints = presetEndpoints(preset, []);
    if (address?.port !== undefined) endpoints[0]?.usual.push(address.port);
    const { declared, missing } = sourcesFor({}, { preset }, machine);
    return [
      {
        name,
        aliases: [name],
        file,
        role: "server",
        preset,
        isEnabled: true,
        endpoints,
        needs: [],
        settings,
        missing,
        declared: { ...declared },
      },
    ];
  });
  return { services, addresses: inCode };
}
