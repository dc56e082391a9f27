import type { JobReading } from "../ci/read-job.js";
import type { Member } from "../containers/roles.js";
import type { EnvFile } from "../files/env-files.js";
import type { Repository } from "../files/repository.js";
import type { Package } from "../recipes/package-json.js";
import type { Recipes } from "../recipes/recipes.js";
import type { DraftService } from "../servers/draft-service.js";
import type { Machine } from "../servers/sources.js";
import type { TaskList } from "./task-list.js";

/** All that has been read of a project, and the declaration as far as it is drafted. */
export interface Project {
  repository: Repository;
  recipes: Recipes;
  machine: Machine;
  manifest: Package | undefined;
  dotenv: EnvFile | undefined;
  job: JobReading | undefined;
  /** The containers of the CI job, and then those of the compose file that have other names. */
  members: Member[];
  /** The text of its source files and tests. */
  sources(): Map<string, string>;
  services: DraftService[];
  /** Every enabled server. */
  servers: DraftService[];
  /** The servers that tests get. */
  testServers: DraftService[];
  tasks: TaskList;
}
