import type { JobReading } from "../ci/read-job.js";
import type { ClassifiedContainer } from "../containers/roles.js";
import type { EnvFile } from "../files/env-files.js";
import type { Repository } from "../files/repository.js";
import type { Package } from "../recipes/package-json.js";
import type { Recipes } from "../recipes/recipes.js";
import type { DraftService } from "../servers/draft-service.js";
import type { Machine } from "../servers/sources.js";
import type { TaskList } from "./task-list.js";

/** Everything that was read from a project, with the services and tasks that have been drafted so far. */
export interface Project {
  repository: Repository;
  recipes: Recipes;
  machine: Machine;
  manifest: Package | undefined;
  dotenv: EnvFile | undefined;
  job: JobReading | undefined;
  /** The containers of the CI job, and then those of the compose file that have other names. */
  containers: ClassifiedContainer[];
  /** The text of its source files and tests. */
  sources(): Map<string, string>;
  services: DraftService[];
  /** Every enabled server. */
  servers: DraftService[];
  /** The servers that test tasks require. */
  testServers: DraftService[];
  tasks: TaskList;
}
