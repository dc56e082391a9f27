import { chooseJob, hasTests } from "./ci/choose-job.js";
import { findCompose } from "./containers/find-compose.js";
import type { Project } from "./declare/project.js";
import { TaskList } from "./declare/task-list.js";
import { projectEnvFiles, type EnvFile } from "./files/env-files.js";
import type { Repository } from "./files/repository.js";
import { readPackage } from "./recipes/package-json.js";
import { Recipes } from "./recipes/recipes.js";
import { addressesOf, serviceAt, type Address } from "./servers/addresses.js";
import type { DraftService } from "./servers/draft-service.js";
import { draftServers } from "./servers/servers.js";
import type { Machine } from "./servers/sources.js";
import type { ProjectAddresses } from "./servers/variables.js";

const SOURCE_FILE = /\.([cm]?[jt]sx?|py|go|rs|rb|exs?|php|java|kt|properties|sh)$|config.*\.(ya?ml|json|toml)$/;
const MAX_SOURCES = 600;

/** Returns a function that reads the source files near the top of the project on its first call, and caches them. */
function sourcesOf(repository: Repository): () => Map<string, string> {
  let sources: Map<string, string> | undefined;
  const files = repository.files.filter((file) => SOURCE_FILE.test(file)).slice(0, MAX_SOURCES);
  return () => (sources ??= new Map(files.map((file) => [file, repository.peek(file)])));
}

/** Reads a project's CI job, compose file and env files, and works out from them which servers it uses. */
export function readProject(
  repository: Repository,
  machine: Machine,
  request: { compose: string | undefined | false; caller: NodeJS.Dict<string> },
): { project: Project; addresses: ProjectAddresses } {
  const recipes = new Recipes(repository);
  const { main: dotenv, variants } = projectEnvFiles(repository);
  const inFile = ({ path, values }: EnvFile): Address[] => addressesOf(path, values);
  const ofDotenv = dotenv === undefined ? [] : inFile(dotenv);
  const databases = ofDotenv.flatMap(({ preset }) => (preset === "postgres" || preset === "mysql" ? preset : []));
  const compose = request.compose === false ? [] : findCompose(repository, request.compose, request.caller, databases);
  const job = chooseJob(recipes);
  const ofJob = job?.containers ?? [];
  const containers = [...ofJob, ...compose.filter(({ name }) => !ofJob.some((other) => other.name === name))];
  const addresses = {
    ofDotenv,
    ofVariants: variants.flatMap(inFile),
    ofContainers: containers.flatMap(({ canRunOnHost, file, environment }) =>
      canRunOnHost ? addressesOf(file, environment) : [],
    ),
  };
  const steps = [...(job?.pieces ?? []), ...(job?.job.steps.slice(-1) ?? [])];
  const ci = {
    containers: ofJob,
    addresses: steps.flatMap(({ env }) => addressesOf(job?.job.file ?? "", env)),
    scripts: steps.map(({ script }) => script).join("\n"),
  };
  const sources = sourcesOf(repository);
  const services = draftServers(
    repository,
    { ci, compose, addresses: Object.values(addresses).flat(), sources },
    machine,
  );

  const servers = services.filter(({ role, isEnabled }) => role === "server" && isEnabled);
  const isOfJob = (server: DraftService): boolean =>
    ofJob.some((container) => container === server.container) ||
    ci.addresses.some((address) => serviceAt(services, address) === server);
  // Tests that run without servers in CI might still connect to the developer's own. So they get the slot's servers
  // that have a preset, which need no container engine.
  const fallbackServers =
    job !== undefined && hasTests(job) ? servers.filter(({ preset }) => preset !== undefined) : servers;
  const testServers = servers.some(isOfJob) ? servers.filter(isOfJob) : fallbackServers;
  const project = { repository, recipes, machine, dotenv, job, containers, sources, services, servers, testServers };
  return { project: { ...project, manifest: readPackage(repository), tasks: new TaskList() }, addresses };
}
