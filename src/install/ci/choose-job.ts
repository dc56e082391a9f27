import type { Recipes } from "../recipes/recipes.js";
import { isWork, namePart } from "../steps/kinds.js";
import { obstaclesOf, type Piece } from "../steps/pieces.js";
import { githubJobs } from "./github.js";
import { gitlabJobs } from "./gitlab.js";
import { noteLeftOut } from "./left-out.js";
import { readJob, type JobReading } from "./read-job.js";

const USUAL_NAME = namePart("ci|tests?|main|build|check");
const SPECIAL_NAME = namePart(
  "release|deploy|publish|nightly|bench\\w*|perf\\w*|docs?|e2e|playwright|cypress|smoke|upgrade",
);

export const hasTests = ({ pieces }: Pick<JobReading, "pieces">): boolean =>
  pieces.some(({ kind, isBackground }) => kind === "test" && !isBackground);

const hasServers = ({ containers }: JobReading): boolean => containers.some(({ role }) => role === "server");

function scoreOf(reading: JobReading): number {
  const { file, name } = reading.job;
  const names = [file.replace(/.*\/|\.ya?ml$/g, ""), name].map((text) => text.toLowerCase());
  const count = (pattern: RegExp): number => names.filter((text) => pattern.test(text)).length;
  // A job that needs the application's container, or some of whose commands are skipped, is less likely to pass.
  const riskPenalty =
    9 * Number(reading.containers.some(({ role }) => role === "application")) +
    Math.min(obstaclesOf(reading).length, 3) / 40;
  // A long file or job name, such as `test-billing-api`, suggests that the job tests only part of the project.
  const lengthPenalty = Math.min(names.join("").length, 90) / 100;
  return (
    30 * Number(hasTests(reading)) +
    8 * Number(hasServers(reading)) +
    count(USUAL_NAME) -
    3 * count(SPECIAL_NAME) -
    riskPenalty -
    lengthPenalty
  );
}

/**
 * Chooses the CI job that tests the project, preferring one with servers. It appends the steps of other jobs in the
 * same file that need no containers and only run the project's recipes or tests.
 */
export function chooseJob(recipes: Recipes): JobReading | undefined {
  const { repository } = recipes;
  const readings = [...githubJobs(repository), ...gitlabJobs(repository)].map((job) => readJob(recipes, job));
  const possible = readings.filter(({ job }) => job.obstacle === undefined);
  const useful = possible.filter((reading) => hasTests(reading) || hasServers(reading));
  const [best] = useful.toSorted((left, right) => scoreOf(right) - scoreOf(left));
  if (best === undefined || !hasTests(best)) {
    noteLeftOut(repository.notes, readings, []);
    return best && { ...best, pieces: [] };
  }

  const isOwn = (piece: Piece): boolean =>
    !piece.isBackground && (piece.kind === "test" || recipes.calledBy(piece.words, piece.folder) !== undefined);
  const siblings = possible.filter(
    (other) =>
      other !== best &&
      other.job.file === best.job.file &&
      other.containers.length + obstaclesOf(other).length === 0 &&
      !SPECIAL_NAME.test(other.job.name.toLowerCase()) &&
      other.pieces.filter(isWork).every(isOwn),
  );
  // The same test command with other variables, or in a stricter shell, is another test.
  const keyOf = ({ folder, script, kind, env, shell }: Piece): string =>
    JSON.stringify([folder, script, kind === "test" && [[...env], shell]]);
  const seen = new Set(best.pieces.map(keyOf));
  const added = siblings
    .flatMap(({ pieces }) => pieces)
    .filter((piece) => !seen.has(keyOf(piece)) && seen.add(keyOf(piece)));
  noteLeftOut(repository.notes, readings, [best, ...siblings]);
  return { ...best, pieces: [...best.pieces, ...added] };
}
