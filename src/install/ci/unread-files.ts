import { join } from "node:path";
import type { Repository } from "../files/repository.js";

/** The files of the CI systems that the install cannot read. */
const FILES = {
  ".circleci/config.yml": "CircleCI",
  ".travis.yml": "Travis CI",
  Jenkinsfile: "Jenkins",
  "azure-pipelines.yml": "Azure Pipelines",
  "bitbucket-pipelines.yml": "Bitbucket Pipelines",
  ".buildkite": "Buildkite",
  ".drone.yml": "Drone",
  ".woodpecker.yml": "Woodpecker",
  ".woodpecker": "Woodpecker",
  ".semaphore": "Semaphore",
};

/** Lists the other CI systems' files as left out, since they may be where the tests run. */
export function noteOtherSystems(repository: Repository): void {
  for (const [path, name] of Object.entries(FILES)) {
    const file = join(repository.top, path);
    const reason = "the install reads only GitHub Actions and GitLab CI";
    if (repository.has(file)) repository.notes.leaveOut({ kind: "job", file, job: name, name, reason, does: "test" });
  }
}

/** Lists the CI files with a fault as left out. Each warning begins with its file. */
export function noteUnreadFiles({ notes }: Repository, warnings: string[]): void {
  for (const warning of warnings) {
    const file = /^.*?\.ya?ml/.exec(warning)?.[0] ?? warning;
    notes.leaveOut({ kind: "job", file, job: file, name: file, reason: "its file could not be read", does: "test" });
  }
}
