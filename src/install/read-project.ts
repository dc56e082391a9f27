import { chooseJobs } from "./ci/choose-jobs.js";
import { findCompose } from "./containers/find-compose.js";
import type { ClassifiedContainer } from "./containers/roles.js";
import { addressesOfJob, ownServersOf, type Project } from "./declare/project.js";
import { TaskList } from "./declare/task-list.js";
import { projectEnvFiles, type EnvFile } from "./files/env-files.js";
import type { Notes } from "./files/notes.js";
import type { Repository } from "./files/repository.js";
import { readPackage } from "./recipes/package-json.js";
import { Recipes } from "./recipes/recipes.js";
import type { DraftRequest } from "./request.js";
import { addressesOf, type Address } from "./servers/addresses.js";
import { draftServers } from "./servers/servers.js";
import type { Machine } from "./servers/sources.js";
import type { ProjectAddresses } from "./servers/variables.js";
import { findDevelopment, type Development } from "./web/development.js";

const SOURCE_FILE = /\.([cm]?[jt]sx?|py|go|rs|rb|exs?|php|java|kt|properties|sh)$|config.*\.(ya?ml|json|toml)$/;
const MAX_SOURCES = 600;

/** Returns a function that reads the source files near the top of the project on its first call, and caches them. */
function sourcesOf(repository: Repository): () => Map<string, string> {
  let sources: Map<string, string> | undefined;
  const files = repository.files.filter((file) => SOURCE_FILE.test(file)).slice(0, MAX_SOURCES);
  return () => (sources ??= new Map(files.map((file) => [file, repository.peek(file)])));
}

/** Enables the server that the project's variables name, if a profile has switched off every server of its kind. */
function withDialledServers(
  containers: ClassifiedContainer[],
  addresses: Address[],
  notes: Notes,
): ClassifiedContainer[] {
  const result = [...containers];
  for (const { host, port, preset, prefix, variable, file } of addresses) {
    const isDatabase = (kind: string): boolean =>
      /^(DB|DATABASE)_$/.test(prefix ?? "") && /^(postgres|mysql)$/.test(kind);
    const alike = result.filter(
      ({ known, role, name }) =>
        role === "server" && known && (name === host || (preset ? known.preset === preset : isDatabase(known.preset))),
    );
    const named = alike.find(({ name }) => name === host);
    if ((named ? [named] : alike).some(({ profiles }) => profiles.length === 0)) continue;
    const meant = named ?? alike.find(({ ports }) => ports.some(({ published }) => published === port)) ?? alike[0];
    if (meant === undefined) continue;
    result[result.indexOf(meant)] = { ...meant, profiles: [] };
    notes.guess(`${meant.name} is enabled in spite of its profile, because ${variable} in ${file} names it`, meant);
  }
  return result;
}

/** Whether a container runs a released image of the application, which the command for development replaces. */
function isReleasedApplication(
  { processes }: Development,
  { role, known, dependsOn, ports }: ClassifiedContainer,
): boolean {
  const served = processes.flatMap(({ servers }) => servers.map(({ port }) => port));
  const isOnItsPort = ports.some(({ published, target }) => served.includes(published ?? target));
  return role === "server" && known === undefined && dependsOn.size > 0 && isOnItsPort;
}

/** Reads a project's CI jobs, compose file and env files, and works out from them which servers it uses. */
export function readProject(
  repository: Repository,
  given: Machine,
  request: DraftRequest,
): { project: Project; addresses: ProjectAddresses } {
  const { notes } = repository;
  const recipes = new Recipes(repository);
  const manifest = readPackage(repository);
  const machine = { ...given, manager: manifest?.manager };
  const { main: dotenv, variants } = projectEnvFiles(repository);
  const inFile = ({ path, values }: EnvFile): Address[] => addressesOf(path, values);
  const ofDotenv = dotenv === undefined ? [] : inFile(dotenv);
  const databases = ofDotenv.flatMap(({ preset }) => (preset === "postgres" || preset === "mysql" ? preset : []));
  const development = findDevelopment(recipes, request["dev-command"]);
  const found = request.compose === false ? [] : findCompose(repository, request.compose, request.caller, databases);
  const released = found.filter((container) => isReleasedApplication(development, container));
  for (const { name, file } of released)
    notes.guess(`${name} in ${file} is the application as it is released, so the command for development replaces it`);
  const compose = withDialledServers(
    found.filter((one) => !released.includes(one)),
    ofDotenv,
    notes,
  );

  const {
    main: job,
    taken: jobs,
    servers: shared,
  } = chooseJobs(recipes, request.job?.split(",").filter(Boolean) ?? [], machine.hasEngine);
  const { containers: ofJobs, twins } = shared;
  const containers = [...ofJobs, ...compose.filter(({ name }) => !ofJobs.some((other) => other.name === name))];
  const addresses = {
    ofDotenv,
    ofVariants: variants.flatMap(inFile),
    ofContainers: containers.flatMap(({ canRunOnHost, file, environment }) =>
      canRunOnHost ? addressesOf(file, environment) : [],
    ),
  };
  const readings = job === undefined ? [] : [job, ...jobs];
  const steps = readings.flatMap((one) => [...one.pieces, ...one.job.steps.slice(-1)]);
  const scripts = steps.map(({ script }) => script).join("\n");
  const ci = { containers: ofJobs, twins, addresses: readings.flatMap(addressesOfJob), scripts };
  const sources = sourcesOf(repository);
  const evidence = { ci, compose, addresses: Object.values(addresses).flat(), sources, dotenv: dotenv?.values };
  const services = draftServers(repository, evidence, machine);

  const servers = services.filter(({ role, isEnabled }) => role === "server" && isEnabled);
  const named = job === undefined ? [] : ownServersOf({ twins, services, servers }, job);
  // Tests that run without servers in CI might still connect to the developer's own. So they get the slot's servers
  // that have a preset, which need no container engine.
  const fallbackServers = jobs.length > 0 ? servers.filter(({ preset }) => preset !== undefined) : servers;
  const testServers = named.length > 0 ? named : fallbackServers;
  const read = { repository, recipes, machine, request, dotenv, job, jobs, containers, twins, development, sources };
  const drafted = { services, servers, testServers, tasks: new TaskList() };
  return { project: { ...read, ...drafted, manifest }, addresses };
}
