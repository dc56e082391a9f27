import { hasTests } from "../ci/job-purpose.js";
import type { JobReading } from "../ci/read-job.js";
import type { ClassifiedContainer } from "../containers/roles.js";
import type { EnvFile } from "../files/env-files.js";
import type { Repository } from "../files/repository.js";
import type { Package } from "../recipes/package-json.js";
import type { Recipes } from "../recipes/recipes.js";
import type { DraftRequest } from "../request.js";
import { addressesOf, serviceAt, type Address } from "../servers/addresses.js";
import { needsImage, type DraftService } from "../servers/draft-service.js";
import type { Machine } from "../servers/sources.js";
import type { Development } from "../web/development.js";
import type { TaskList } from "./task-list.js";

/** Everything that was read from a project, with the services and tasks that have been drafted so far. */
export interface Project {
  repository: Repository;
  recipes: Recipes;
  machine: Machine;
  manifest: Package | undefined;
  dotenv: EnvFile | undefined;
  request: DraftRequest;
  /** The job that is likeliest to be its tests. */
  job: JobReading | undefined;
  /** The jobs that `ci` runs, in their order. */
  jobs: JobReading[];
  /** The containers of the CI jobs, and then those of the compose file that have other names. */
  containers: ClassifiedContainer[];
  /** For the container of one job, that of an earlier job which stands for it. */
  twins: Map<ClassifiedContainer, ClassifiedContainer>;
  development: Development;
  /** The text of its source files and tests. */
  sources(): Map<string, string>;
  services: DraftService[];
  /** Every enabled server. */
  servers: DraftService[];
  /** The servers that test tasks require. */
  testServers: DraftService[];
  tasks: TaskList;
}

export const containersOfJob = ({ twins }: Pick<Project, "twins">, job: JobReading): ClassifiedContainer[] =>
  job.containers.map((container) => twins.get(container) ?? container);

/** The addresses in the variables of a job's steps. */
export const addressesOfJob = ({ job, pieces }: JobReading): Address[] =>
  [...pieces, ...job.steps.slice(-1)].flatMap(({ env }) => addressesOf(job.file, env));

/** The servers that a job starts, or that its variables name. */
export function ownServersOf(
  project: Pick<Project, "twins" | "services" | "servers">,
  job: JobReading,
): DraftService[] {
  const containers = containersOfJob(project, job);
  const dialled = addressesOfJob(job).map((address) => serviceAt(project.services, address));
  return project.servers.filter(
    (server) => containers.some((one) => one === server.container) || (dialled.includes(server) && !needsImage(server)),
  );
}

/** The servers that a job's tasks require. Its tests get those of the slot if no job names any. */
export function serversOfJob(project: Project, job: JobReading): DraftService[] {
  const isUnsaid = project.jobs.every((one) => ownServersOf(project, one).length === 0);
  return isUnsaid && hasTests(job) ? project.testServers : ownServersOf(project, job);
}
