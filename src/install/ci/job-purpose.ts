// What a job is for, and whether it can do that here.
import { basename } from "node:path";
import type { Recipes } from "../recipes/recipes.js";
import { launched } from "../safety/programs.js";
import { isCheck, isWork, kindOf, namePart, TEST_NAME } from "../steps/kinds.js";
import { obstaclesOf, type Piece } from "../steps/pieces.js";
import type { JobReading } from "./read-job.js";

const USUAL_NAME = namePart("ci|tests?|main|build|check");
/** Such a job may run tests too, but not to judge a change. */
const NOT_A_CHECK = namePart(
  "release|prerelease|deploy\\w*|publish|nightly|bench\\w*|perf\\w*|upgrade|update|mutation|sonar\\w*",
);
const IMAGE_NAME = namePart("docker|images?|containers?");
const SIDE_NAME = namePart("docs?|e2e|playwright|cypress|smoke");
/** The programs that come with a language, or that run what the project has installed. */
const TOOLCHAIN =
  /^(npm|pnpm|yarn|bun|node|make|go|gofmt|cargo|mix|bundle|rake|rails|composer|php|artisan|manage\.py|mvnw?|gradlew?|git|diff|test|\[|cp|mkdir|touch|echo|exit|grep|cat|cd|export|set|true|psql|createdb|createuser|mysql|redis-cli|)$/;
const MANIFEST =
  /(^|\/)(package\.json|pyproject\.toml|Pipfile|Gemfile|composer\.json|setup\.cfg|[^/]*requirements.*\.(txt|in)|requirements\/.*\.txt)$/;

export const hasTests = ({ pieces }: Pick<JobReading, "pieces">): boolean =>
  pieces.some(({ kind, isBackground }) => kind === "test" && !isBackground);

export const hasServers = ({ containers }: JobReading): boolean => containers.some(({ role }) => role === "server");

const namesOf = ({ job }: JobReading): string[] =>
  [basename(job.file).replace(/\.ya?ml$/, ""), job.name].map((text) => text.toLowerCase());

/** The higher the score, the likelier a job is the one that tests the project. */
export function scoreOf(reading: JobReading): number {
  const names = namesOf(reading);
  const count = (pattern: RegExp): number => names.filter((text) => pattern.test(text)).length;
  // A job that needs the application's container, or some of whose commands are skipped, is less likely to pass.
  const riskPenalty =
    9 * Number(reading.containers.some(({ role }) => role === "application")) +
    12 * Number(reading.skipped.some(({ lacks }) => lacks)) +
    Math.min(obstaclesOf(reading).length, 3) / 40;
  // A long file or job name, such as `test-billing-api`, suggests that the job tests only part of the project.
  const lengthPenalty = Math.min(names.join("").length, 90) / 100;
  return (
    30 * Number(hasTests(reading)) +
    8 * Number(hasServers(reading)) +
    count(USUAL_NAME) -
    3 * count(SIDE_NAME) -
    12 * count(NOT_A_CHECK) -
    riskPenalty -
    lengthPenalty
  );
}

/** The first program of a piece that the project neither has nor depends on, so that only its CI may have it. */
function foreignProgram({ repository }: Recipes, { words }: Piece): string | undefined {
  const [program = ""] = launched(words);
  if (TOOLCHAIN.test(program) || (words[0] ?? "").includes("/") || program.includes("/")) return undefined;
  const name = new RegExp(`(?<![\\w.])${(program === "tsc" ? "typescript" : program).replace(/\W/g, ".")}(?!\\w)`, "i");
  const isDependency = repository.files.some((file) => MANIFEST.test(file) && name.test(repository.peek(file)));
  return isDependency ? undefined : program;
}

/** Says why a job without tests is not taken. `files` are those of the jobs that test. */
function objectionToChecks(recipes: Recipes, reading: JobReading, files: string[]): string | undefined {
  const work = reading.pieces.filter(isWork);
  const obstacle =
    obstaclesOf(reading)[0] ?? reading.skipped.find(({ kind, isMinor }) => kind === "install" && !isMinor);
  const unread = reading.skipped.find((one) => isCheck(one) && !one.isMinor);
  const isOwn = ({ words, folder }: Piece): boolean => recipes.calledBy(words, folder) !== undefined;
  const isOfSameFile =
    files.includes(reading.job.file) && work.length > 0 && work.every((one) => isOwn(one) || one.kind === "build");
  const step = unread ?? obstacle;
  const ofStep = step && `its step ${step.name} cannot run here: ${step.reason.replace(`${step.name} `, "it ")}`;
  // A job with a server of its own may test that the migrations run.
  const testsMigrations =
    TEST_NAME.test(namesOf(reading).join(" ")) && work.some(({ kind }) => kind === "migrate") && hasServers(reading);
  if (!work.some(isCheck) && !isOfSameFile && !testsMigrations)
    return ofStep ?? "none of its steps is known to test or check";
  if (obstacle?.isSetup) return `it has no tests, and may need what ${obstacle.name} installs`;
  if (obstacle !== undefined) return ofStep;
  if (work.some(({ isBackground }) => isBackground) || SIDE_NAME.test(namesOf(reading).join(" ")))
    return "it runs no tests, and is not one of the usual checks";
  const foreign = work.map((piece) => foreignProgram(recipes, piece)).find(Boolean);
  return foreign && `it starts ${foreign}, which is not among the project's dependencies`;
}

const usesOwnImage = ({ containers, pieces }: JobReading): boolean =>
  containers.some(({ role }) => role === "application") || pieces.some(({ container }) => container !== undefined);

/** The programs with which a job tests, as deep in its scripts as they can be read. */
const runnersOf = ({ pieces }: JobReading): string[] =>
  pieces.flatMap(({ kind, words, verdict }) => {
    const deepest = verdict.commands.findLast((inner) => kindOf(inner) === "test") ?? words;
    return kind === "test" ? (launched(deepest)[0] ?? "").replace("py.test", "pytest") : [];
  });

/** Says why a job is not taken beside the main one. `testing` are the jobs that test and can run here. */
export function objectionTo(recipes: Recipes, reading: JobReading, testing: JobReading[]): string | undefined {
  const [file = "", name = ""] = namesOf(reading);
  if (NOT_A_CHECK.test(file) || (NOT_A_CHECK.test(name) && !/(tests?|regression)$/.test(name)))
    return "its name says that it is not there to check a change";
  const lack = reading.skipped.find(({ lacks }) => lacks !== undefined && lacks !== "artifact");
  if (lack !== undefined) return `it needs its step ${lack.name}, which cannot run here`;
  if (!hasTests(reading))
    return objectionToChecks(
      recipes,
      reading,
      testing.map(({ job }) => job.file),
    );
  // Here its commands would run outside the image, and so only repeat another job's.
  const plain = testing
    .filter((other) => !usesOwnImage(other) && !NOT_A_CHECK.test(namesOf(other).join(" ")))
    .flatMap(runnersOf);
  const repeats = runnersOf(reading).every((runner) => plain.includes(runner));
  const isOfImage = repeats || (plain.length > 0 && IMAGE_NAME.test(namesOf(reading).join(" ")));
  return usesOwnImage(reading) && isOfImage
    ? "it tests the application's image, and ci runs the tests without that"
    : undefined;
}
