import { someOf } from "../../model/names.js";
import { pairsOf } from "../containers/pairs.js";
import { serverArguments, type ClassifiedContainer } from "../containers/roles.js";
import type { Repository } from "../files/repository.js";
import type { Values } from "../files/values.js";
import { serviceAt, type Address } from "./addresses.js";
import type { DraftService } from "./draft-service.js";
import { firstScripts } from "./first-scripts.js";
import { imageEndpoints, imageService } from "./image-service.js";
import { inferServers } from "./inferred.js";
import { loginOf } from "./logins.js";
import { bucketsIn, presetEndpoints, presetService } from "./preset-service.js";
import { addAddresses, addDatabases, addLogin, dropInvalidSettings, takeLoginOfClients } from "./settings.js";
import type { Machine } from "./sources.js";

/** What the project's files say about its servers, the most trusted first. */
export interface Evidence {
  /** `twins` has, for the container of one job, that of an earlier job which stands for it. */
  ci: {
    containers: ClassifiedContainer[];
    twins: Map<ClassifiedContainer, ClassifiedContainer>;
    addresses: Address[];
    scripts: string;
  };
  compose: ClassifiedContainer[];
  /** The addresses in env files, and in the variables of the application's containers. */
  addresses: Address[];
  dotenv: Values | undefined;
  /** The text of the project's source files. */
  sources(): Map<string, string>;
}

const isService = ({ role, image }: ClassifiedContainer): boolean =>
  (role === "server" || role === "tool") && image !== undefined;

/** Merges into a CI job's server the name, ports and login of the same server in the compose file. */
function mergeCounterpart(
  repository: Repository,
  service: DraftService,
  counterpart: ClassifiedContainer,
  { ci, addresses }: Evidence,
): void {
  const isDialled = (name: string, list: Address[]): boolean => list.some(({ host }) => host === name);
  service.aliases.push(counterpart.name);
  if (isDialled(counterpart.name, addresses) || !isDialled(service.name, ci.addresses)) service.name = counterpart.name;
  const { preset, endpoints, container } = service;
  const published = preset ? presetEndpoints(preset, counterpart.ports) : imageEndpoints(counterpart);
  for (const endpoint of endpoints) {
    const theirs = published.find(({ name }) => name === endpoint.name)?.usual ?? [];
    endpoint.usual.push(
      ...(endpoint.usual.length === 0 && theirs.length > 0 && container?.build === undefined && !container?.ports.length
        ? [endpoint.inside]
        : []),
      ...theirs,
    );
  }
  if (preset === undefined || counterpart.known === undefined || counterpart.file === service.file) return;
  const login = loginOf(counterpart, preset, serverArguments(counterpart, counterpart.known) ?? [], false);
  addLogin(service, login, counterpart.file, ci.scripts, repository.notes);
  if (firstScripts(repository, counterpart, preset, undefined).setup !== undefined && !container?.mounts.length)
    repository.notes.warn(
      counterpart.file,
      counterpart.name,
      `its first scripts are not run, because ${service.file} starts without them`,
    );
}

/** Lets a server stand for that of another job too. Returns the database that the other job expects. */
function mergeTwin(
  { notes }: Repository,
  service: DraftService,
  twin: ClassifiedContainer,
  scripts: string,
): string | undefined {
  const { preset, endpoints } = service;
  service.aliases.push(twin.name);
  const published = preset ? presetEndpoints(preset, twin.ports) : imageEndpoints(twin);
  for (const { name, usual } of endpoints) usual.push(...(published.find((one) => one.name === name)?.usual ?? []));
  if (preset === undefined || twin.known === undefined) return undefined;
  const login = loginOf(twin, preset, serverArguments(twin, twin.known) ?? [], false);
  // A server without a password lets in those who give one.
  if (preset === "postgres" && login.secret === "") service.settings.password = "";
  if (preset === "postgres") addLogin(service, login, twin.file, scripts, notes);
  return login.database ?? (preset === "postgres" ? login.user : undefined);
}

/** Finds the project's servers, with the logins, databases and ports that its code expects. */
export function draftServers(repository: Repository, evidence: Evidence, machine: Machine): DraftService[] {
  const { notes } = repository;
  const ofCi = evidence.ci.containers.filter(isService);
  const ofCompose = evidence.compose.filter(isService);
  for (const { file, name } of evidence.compose.filter(({ role, image }) => role === "server" && image === undefined))
    notes.warn(file, name, "not carried over: it has no image, or one whose variable is not set");
  const pairs = pairsOf(ofCi, ofCompose);
  const containers = [...ofCi, ...ofCompose.filter((one) => ![...pairs.values()].includes(one))];
  const services = containers.map((container) => {
    const isOfCi = ofCi.includes(container);
    const users = [...(isOfCi ? evidence.ci.addresses : []), ...evidence.addresses].flatMap(
      ({ preset, user }) => (preset !== "postgres" && user) || [],
    );
    const asRoot =
      users[0] === "root" || (isOfCi && users.length === 0 && /mysql .*(-u ?|--user=)root/.test(evidence.ci.scripts));
    const service = container.known
      ? presetService(repository, container, machine, asRoot)
      : imageService(repository, container);
    const counterpart = pairs.get(container);
    if (counterpart !== undefined) mergeCounterpart(repository, service, counterpart, evidence);
    return service;
  });
  for (const file of new Set(services.map((service) => service.file)))
    notes.found.add(
      `in ${file}: ${someOf(
        services.filter((one) => one.file === file).map(({ name }) => name),
        12,
      )}`,
    );

  const given = [...evidence.ci.addresses, ...evidence.addresses];
  const inferred = inferServers(repository, services, { ...evidence, addresses: given, machine });
  services.push(...inferred.services);
  const serviceByAddress = new Map(
    [...given, ...inferred.addresses].map((address) => [address, serviceAt(services, address)]),
  );
  for (const service of services) {
    const { container, preset, settings } = service;
    const twins = [...evidence.ci.twins].flatMap(([twin, first]) => (first === container ? twin : []));
    const ofTwins = twins.map((twin) => mergeTwin(repository, service, twin, evidence.ci.scripts));
    const own = [...serviceByAddress].flatMap(([address, server]) => (server === service ? address : []));
    addAddresses(service, own);
    takeLoginOfClients(service, own, evidence.dotenv);
    // Tests are unlikely to need an image that has no port, or one that depends on other services and is reached only
    // over HTTP, if at all. Such an image becomes a tool.
    const isUnused =
      service.endpoints.length === 0 ||
      (service.needs.length > 0 && own.every(({ variable, values }) => values.get(variable)?.text.startsWith("http")));
    if (preset === undefined && isUnused && !ofCi.includes(container as ClassifiedContainer)) service.role = "tool";
    // A CI job that declares its own server also creates its databases, and would fail if they existed. So for such a
    // server, only the addresses in `.env` and in example files add databases.
    const counterpart = container && pairs.get(container);
    const isOnlyOfCi = container !== undefined && ofCi.includes(container) && counterpart?.file !== container.file;
    const named = own.filter(
      (address) =>
        !isOnlyOfCi || ((address.file === ".env" || /example|sample/.test(address.file)) && !/test/.test(address.file)),
    );
    const ofCounterpart = counterpart && preset && loginOf(counterpart, preset, [], false).database;
    const scripts = container && preset ? firstScripts(repository, container, preset, undefined).text : "";
    if (isOnlyOfCi) settings.database ??= preset === "postgres" ? (settings.user ?? "postgres") : undefined;
    addDatabases(
      service,
      [...ofTwins, ofCounterpart, ...named.map(({ database }) => database)],
      `${scripts}\n${evidence.ci.scripts}`,
    );
    const buckets =
      preset === "minio"
        ? [
            ...new Set(
              [...evidence.ci.containers, ...evidence.compose].flatMap((one) =>
                /\bmc +mb/.test(one.words.join(" ")) || one === container ? bucketsIn(one) : [],
              ),
            ),
          ]
        : [];
    if (buckets.length > 0) settings.buckets = buckets;
    dropInvalidSettings(service, machine, notes);
  }
  return services;
}
