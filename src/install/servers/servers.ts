import { someOf } from "../../model/names.js";
import { imageName } from "../containers/known-images.js";
import { serverArguments, type Member } from "../containers/roles.js";
import type { Repository } from "../files/repository.js";
import { serviceAt, type Address } from "./addresses.js";
import type { DraftService } from "./draft-service.js";
import { firstScripts } from "./first-scripts.js";
import { imageService } from "./image-service.js";
import { inferServers } from "./inferred.js";
import { loginOf } from "./logins.js";
import { bucketsIn, presetEndpoints, presetService } from "./preset-service.js";
import { addAddresses, addDatabases, addLogin, dropInvalidSettings } from "./settings.js";
import type { Machine } from "./sources.js";

/** What the project's files say about its servers, the most trusted first. */
export interface Evidence {
  ci: { members: Member[]; addresses: Address[]; scripts: string };
  compose: Member[];
  /** The addresses in files of variables, and in the variables of the application's containers. */
  addresses: Address[];
  /** The text of the project's source files. */
  sources(): Map<string, string>;
}

const isService = ({ role, image }: Member): boolean => (role === "server" || role === "tool") && image !== undefined;
const kindOf = ({ known, image = "" }: Member): string => known?.preset ?? imageName(image);

/** Pairs each server of CI with the same server in the compose file: by name, else by port, else by kind alone. */
function pairsOf(ci: Member[], compose: Member[]): Map<Member, Member> {
  const pairs = new Map<Member, Member>();
  const sharesAPort = (left: Member, right: Member): boolean =>
    left.ports.some(({ published }) => published && right.ports.some((port) => port.published === published));
  const tests = [
    (left: Member, right: Member) => left.name === right.name,
    sharesAPort,
    (_: Member, right: Member) => right.profiles.length === 0,
  ];
  for (const fits of tests) {
    for (const member of ci.filter((one) => !pairs.has(one))) {
      const twin = compose.find(
        (one) => kindOf(one) === kindOf(member) && fits(member, one) && ![...pairs.values()].includes(one),
      );
      if (twin !== undefined) pairs.set(member, twin);
    }
  }
  return pairs;
}

/** Adds to a server of CI what the compose file says of it, where the two do not disagree. */
function addTwin(repository: Repository, service: DraftService, twin: Member, { ci, addresses }: Evidence): void {
  const isDialled = (name: string, list: Address[]): boolean => list.some(({ host }) => host === name);
  service.aliases.push(twin.name);
  if (isDialled(twin.name, addresses) || !isDialled(service.name, ci.addresses)) service.name = twin.name;
  const { preset, endpoints, member } = service;
  const published = preset
    ? presetEndpoints(preset, twin.ports)
    : imageService(repository, { ...twin, profiles: ["quiet"] }).endpoints;
  for (const endpoint of endpoints) {
    const theirs = published.find(({ name }) => name === endpoint.name)?.usual ?? [];
    endpoint.usual.push(
      ...(endpoint.usual.length === 0 && theirs.length > 0 && member?.build === undefined && !member?.ports.length
        ? [endpoint.inside]
        : []),
      ...theirs,
    );
  }
  if (preset === undefined || twin.known === undefined || twin.file === service.file) return;
  const login = loginOf(twin, preset, serverArguments(twin, twin.known) ?? [], false);
  addLogin(service, login, twin.file, ci.scripts, repository.notes);
  if (firstScripts(repository, twin, preset, undefined).setup !== undefined && !member?.mounts.length)
    repository.notes.warn(
      twin.file,
      twin.name,
      `its first scripts are not run, because ${service.file} starts without them`,
    );
}

/** Finds the project's servers, with the logins, databases and ports that its code expects. */
export function draftServers(repository: Repository, evidence: Evidence, machine: Machine): DraftService[] {
  const { notes } = repository;
  const [ofCi, ofCompose] = [evidence.ci.members.filter(isService), evidence.compose.filter(isService)];
  for (const { file, name } of evidence.compose.filter(({ role, image }) => role === "server" && image === undefined))
    notes.warn(file, name, "not carried over: it has no image, or one whose variable is not set");
  const pairs = pairsOf(ofCi, ofCompose);
  const members = [...ofCi, ...ofCompose.filter((one) => ![...pairs.values()].includes(one))];
  const services = members.map((member) => {
    const isOfCi = ofCi.includes(member);
    const users = [...(isOfCi ? evidence.ci.addresses : []), ...evidence.addresses].flatMap(
      ({ preset, user }) => (preset !== "postgres" && user) || [],
    );
    const asRoot =
      users[0] === "root" || (isOfCi && users.length === 0 && /mysql .*(-u ?|--user=)root/.test(evidence.ci.scripts));
    const service = member.known
      ? presetService(repository, member, machine, asRoot)
      : imageService(repository, member);
    const twin = pairs.get(member);
    if (twin !== undefined) addTwin(repository, service, twin, evidence);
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
  const meant = new Map([...given, ...inferred.addresses].map((address) => [address, serviceAt(services, address)]));
  for (const service of services) {
    const { member, preset, settings } = service;
    const own = [...meant].flatMap(([address, server]) => (server === service ? address : []));
    addAddresses(service, own);
    // An image that has no port, or that uses other services and that is only a web page, is no server of the tests.
    const isUnused =
      service.endpoints.length === 0 ||
      (service.needs.length > 0 && own.every(({ variable, values }) => values.get(variable)?.text.startsWith("http")));
    if (preset === undefined && isUnused && !ofCi.includes(member as Member)) service.role = "tool";
    // A job with a server of its own makes the databases that it needs, and would fail if they were there.
    const twin = member && pairs.get(member);
    const isOnlyOfCi = member !== undefined && ofCi.includes(member) && twin?.file !== member.file;
    const named = own.filter(
      (address) =>
        !isOnlyOfCi || ((address.file === ".env" || /example|sample/.test(address.file)) && !/test/.test(address.file)),
    );
    const ofTwin = twin && preset && loginOf(twin, preset, [], false).database;
    const scripts = member && preset ? firstScripts(repository, member, preset, undefined).text : "";
    if (isOnlyOfCi) settings.database ??= preset === "postgres" ? (settings.user ?? "postgres") : undefined;
    addDatabases(service, [ofTwin, ...named.map(({ database }) => database)], `${scripts}\n${evidence.ci.scripts}`);
    const buckets =
      preset === "minio"
        ? [
            ...new Set(
              [...evidence.ci.members, ...evidence.compose].flatMap((one) =>
                /\bmc +mb/.test(one.words.join(" ")) || one === member ? bucketsIn(one) : [],
              ),
            ),
          ]
        : [];
    if (buckets.length > 0) settings.buckets = buckets;
    dropInvalidSettings(service, machine, notes);
  }
  return services;
}
