import { basename } from "node:path";
import { DATABASE_CLIENT } from "../safety/program-table.js";
import { factsOf } from "../safety/programs.js";

/**
 * What a command seems to be for, which names its task and says nothing of its safety. `state` changes only the shell,
 * as `cd` does; `noise` only prints; and `servers` manages containers or system services, which the slot's replace.
 */
export type Kind =
  "servers" | "wait" | "install" | "state" | "noise" | "test" | "migrate" | "build" | "check" | "other";

/** Builds a pattern that matches any of `words` as a whole part of a name, such as `test` in `test:e2e`. */
export const namePart = (words: string): RegExp => new RegExp(`(^|[ :._/-])(${words})($|[ :._/-])`);

export const TEST_NAME = namePart("tests?|specs?|e2e|integration|coverage|cov");

/** The kinds that are worth a task. A script with commands of several takes the one that comes first here. */
const WORK: Kind[] = ["test", "migrate", "build", "check", "other"];
const SETUP_KINDS = {
  packages: "install",
  machine: "install",
  servers: "servers",
  container: "servers",
  wait: "wait",
} as const;
const STATE = /^(cd|pushd|popd|export|unset|set|source|\.|readonly|local|declare|trap|umask|ulimit|shopt)$/;
const NOISE =
  /^(echo|printf(?! -v)|pwd|which|date|uname|df|free|true|yes|:)( |$)|^(env|printenv|ls|cat|tail|head)( [-/]\S*)*$|^[\w.-]+ (--version|-v|version)$|^(npm|pnpm|yarn) (run|ls|list)$|^(bundle|go) env$/s;
const TEST_TOOL =
  /^((yarn|pnpm) |php[\d.]* \S*\/)?(jest|vitest|mocha|ava|tap|uvu|jasmine|karma|nyc|c8|cucumber(-js)?|cypress run|pytest|py\.test|tox|nox|rspec|teaspoon|phpunit|pest|paratest|behat|gotestsum|ctest|bats|cargo nextest|mix coveralls\S*|python[\d.]* (pytest|unittest|tox|nox|\S*run_?tests\.py)|coverage run (pytest|unittest)|rake$|mvnw? .*(verify|install|package)|gradlew? .*(check|build))( |$)/;
const MIGRATE = namePart("migrate|migrations?|alembic upgrade|goose|dbmate");
/**
 * Matches migration commands that lose data. They do not count as `migrate`, which may run on a slot's lasting data.
 */
const DESTROYS = namePart("reset|drop|fresh|refresh|down|revert|rollback|redo|undo|clean|truncate");
const BUILD = namePart("build|compile|prepack");
const CHECK = namePart(
  "lint|check|typecheck|tsc|eslint|prettier|format|fmt|vet|clippy|ruff|mypy|pyright|flake8|pylint|black|isort|rubocop|standardrb|brakeman|phpstan|psalm|phpcs|pint|credo|dialyzer|gofmt|staticcheck|biome|knip|stylelint|commitlint|oxlint|ci",
);

/** Shortens a command to its program's name and its first three arguments that are not flags. */
const shortFormOf = ([program = "", ...args]: string[]): string =>
  [basename(program), ...args.filter((word) => !/^-|\s/.test(word)).slice(0, 3)].join(" ");

/** Guesses what a command is for from its words. */
export function kindOf(words: string[]): Kind {
  const [program = "", line, shortForm] = [words[0], words.join(" "), shortFormOf(words)];
  if (program === "" || STATE.test(program)) return "state";
  const setup = factsOf(words)?.setup;
  if (setup !== undefined) return SETUP_KINDS[setup];
  if (NOISE.test(line)) return "noise";
  if (
    DATABASE_CLIENT.test(program) ||
    /^(test|\[\[?|mkdir|cp|mv|rm|touch|curl|wget|grep|diff|sed|exit|cat|ls|head|tail|tee|find|git|chmod)$/.test(
      program,
    ) ||
    /^coverage (?!run)/.test(shortForm)
  )
    return "other";
  // What follows `--` is for the script, as in `npm test -- db`.
  const called = shortFormOf(words.includes("--") ? words.slice(0, words.indexOf("--")) : words);
  const isOfDatabase = namePart("db|database|prisma|setup|prepare|seed").test(called);
  if (
    TEST_TOOL.test(shortForm) ||
    (/ (run )?test/.test(shortForm.replace(/ (\S*\/\S*|\S+\.\w+)/g, "")) && !isOfDatabase)
  )
    return "test";
  if (MIGRATE.test(shortForm))
    return DESTROYS.test(shortForm) || /create|generate|make/.test(shortForm.replace(/^make /, ""))
      ? "other"
      : "migrate";
  if (BUILD.test(shortForm)) return "build";
  if (CHECK.test(shortForm)) return "check";
  return (TEST_NAME.test(shortForm) && !isOfDatabase) || words.includes("--test") ? "test" : "other";
}

export const isWork = ({ kind }: { kind: Kind }): boolean => WORK.includes(kind);

/** Whether something of this kind judges the project, so that `ci` says less without it. */
export const isCheck = ({ kind }: { kind: Kind }): boolean => kind === "test" || kind === "check";

/**
 * Picks the command that says what a script is for. `deeper` are all that it runs, also through other scripts. They
 * decide the kind if they test, or if the script's own commands say nothing.
 */
export function mainCommand(own: string[][], deeper: string[][]): { kind: Kind; words: string[] } {
  const dominant = (commands: string[][]): { kind: Kind; words: string[] } | undefined => {
    const all = commands.map((words) => ({ kind: kindOf(words), words }));
    return WORK.map((kind) => all.find((one) => one.kind === kind)).find(Boolean);
  };
  const main = dominant(own) ?? { kind: "other", words: own[0] ?? [] };
  const inner = dominant(deeper)?.kind ?? "other";
  return main.kind === "other" || inner === "test" ? { ...main, kind: inner } : main;
}
