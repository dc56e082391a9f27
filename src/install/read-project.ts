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

/** Reads the source files near the top of the project, when they are first asked for. */
function sourcesOf(repository: Repository): () => Map<string, string> {
  let sources: Map<string, string> | undefined;
  const files = repository.files.filter((file) => SOURCE_FILE.test(file)).slice(0, MAX_SOURCES);
  return () => (sources ??= new Map(files.map((file) => [file, repository.peek(file)])));
}

/** Reads a project's CI job, compose file and files of variables, and finds its servers in them. */
export function readProject(
  repository: Repository,
  machine: Machine,
  request: { compose: string | undefined | false; caller: NodeJS.Dict<string> },
): { project: Project; addresses: ProjectAddresses } {
  const recipes = new Recipes(repository);
  const compose = request.compose === false ? [] : findCompose(repository, request.compose, request.caller);
  const job = chooseJob(recipes);
  const ofJob = job?.members ?? [];
  const members = [...ofJob, ...compose.filter(({ name }) => !ofJob.some((other) => other.name === name))];
  const { main: dotenv, variants } = projectEnvFiles(repository);
  const inFile = ({ path, values }: EnvFile): Address[] => addressesOf(path, values);
  const addresses = {
    ofDotenv: dotenv === undefined ? [] : inFile(dotenv),
    ofVariants: variants.flatMap(inFile),
    ofContainers: members.flatMap(({ isPortable, file, environment }) =>
      isPortable ? addressesOf(file, environment) : [],
    ),
  };
  const steps = [...(job?.pieces ?? []), ...(job?.job.steps.slice(-1) ?? [])];
  const ci = {
    members: ofJob,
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
    ofJob.some((member) => member === server.member) ||
    ci.addresses.some((address) => serviceAt(services, address) === server);
  // Tests that pass in CI without servers may still find the developer's own, so they get those that need no engine.
  const withoutJobs =
    job !== undefined && hasTests(job) ? servers.filter(({ preset }) => preset !== undefined) : servers;
  const testServers = servers.some(isOfJob) ? servers.filter(isOfJob) : withoutJobs;
  const project = { repository, recipes, machine, dotenv, job, members, sources, services, servers, testServers };
  return { project: { ...project, manifest: readPackage(repository), tasks: new TaskList() }, addresses };
}
