import type { Repository } from "../files/repository.js";
import { mappingOf } from "../files/user-files.js";
import { pythonTests } from "./python.js";
import type { Recipe } from "./recipe.js";

/** Detects one language. Returns the file that shows that the project uses it, and the command that runs its tests. */
type Detect = (repository: Repository) => [file: string, command: string] | undefined;

const ruby: Detect = (repository) => {
  if (!repository.has("Gemfile")) return undefined;
  if (repository.has(".rspec") || repository.has("spec") || repository.peek("Gemfile").includes("rspec"))
    return ["Gemfile", "bundle exec rspec"];
  return ["Gemfile", repository.has("bin/rails") ? "bin/rails test" : "bundle exec rake test"];
};

const php: Detect = (repository) => {
  const manifest = repository.json("composer.json");
  if (manifest === undefined) return undefined;
  if ("test" in mappingOf(manifest.scripts)) return ["composer.json", "composer test"];
  const runner = "pestphp/pest" in mappingOf(manifest["require-dev"]) ? "vendor/bin/pest" : "vendor/bin/phpunit";
  return ["composer.json", repository.has("artisan") ? "php artisan test" : runner];
};

const java: Detect = (repository) => {
  if (repository.has("pom.xml")) return ["pom.xml", repository.has("mvnw") ? "./mvnw test" : "mvn test"];
  const file = repository.files.find((name) => /^(build|settings)\.gradle(\.kts)?$/.test(name));
  return file === undefined ? file : [file, repository.has("gradlew") ? "./gradlew test" : "gradle test"];
};

const whenPresent =
  (file: string, command: string): Detect =>
  (repository) =>
    repository.has(file) ? [file, command] : undefined;

const LANGUAGES: Record<string, Detect> = {
  python: pythonTests,
  // `-count=1` turns off Go's test cache, which does not notice changes in the database.
  go: whenPresent("go.mod", "go test ./... -count=1"),
  rust: whenPresent("Cargo.toml", "cargo test"),
  ruby,
  elixir: whenPresent("mix.exs", "mix test"),
  php,
  java,
};

const WORKSPACE_TESTS: Record<string, string> = {
  npm: "npm run test --workspaces --if-present",
  pnpm: "pnpm --recursive run test",
  bun: "bun run --filter '*' test",
};

export const testRecipe = (runner: string, file: string, call: string): Recipe => ({
  name: "test",
  file,
  runner,
  call,
  lines: [call],
  worksWithoutRunner: true,
});

/** The usual test command of each language that the project is written in. */
export function usualTests(repository: Repository): Recipe[] {
  return Object.entries(LANGUAGES).flatMap(([language, detect]) => {
    const found = detect(repository);
    return found === undefined ? [] : testRecipe(language, ...found);
  });
}

/** The command that runs the tests of a workspace's packages, if any of them has tests. */
export function workspaceTests(repository: Repository, manager: string): Recipe[] {
  const isWorkspace = repository.has("pnpm-workspace.yaml") || repository.peek("package.json").includes('"workspaces"');
  const hasTests = (file: string): boolean =>
    file.endsWith("/package.json") && /"test"\s*:\s*"(?!echo )/.test(repository.peek(file));
  const yarn = repository.has(".yarnrc.yml") ? "yarn workspaces foreach --all run test" : "yarn workspaces run test";
  return isWorkspace && repository.files.some(hasTests)
    ? [testRecipe("workspaces", "package.json", WORKSPACE_TESTS[manager] ?? yarn)]
    : [];
}
