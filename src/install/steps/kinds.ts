import { basename } from "node:path";

/**
 * What a command is for. `state` changes only the shell, as `cd` does; `noise` only prints; and `servers` manages
 * containers or system services, which the slot's own services replace.
 */
export type Kind =
  "servers" | "wait" | "install" | "state" | "noise" | "test" | "migrate" | "build" | "check" | "other";

/** Builds a pattern that matches any of `words` as a whole part of a name, such as `test` in `test:e2e`. */
export const namePart = (words: string): RegExp => new RegExp(`(^|[ :._/-])(${words})($|[ :._/-])`);

export const TEST_NAME = namePart("tests?|specs?|e2e|integration|coverage|cov");
export const DATABASE_CLIENT =
  /^(psql|createdb|createuser|dropdb|pg_restore|mysql|mariadb|mysqladmin|redis-cli|mongosh?|clickhouse-client)$/;

const SERVERS =
  /^(docker|docker-compose|podman|podman-compose|(systemctl|brew services) (re)?start|service \S+ (re)?start|\/etc\/init\.d\/\S+)( |$)/;
const WAIT =
  /^(\S*\/)?(sleep|wait|wait-on|wait-port|wait[-_]?for\S*|wait4x|dockerize|pg_isready|nc|mysqladmin.* ping|redis-cli.* ping)( |$)/;
const INSTALL = new RegExp(
  `^(${[
    "(npm|pnpm|bun) (ci|i|install|add|config|cache|store|rebuild|audit|fetch)",
    "yarn (install|add|global|config|set|cache|audit)|yarn( -\\S+( \\d+)?)*$",
    "corepack|apt|apt-get|apk|brew|yum|dnf|nvm|asdf|rustup|pip3?|pipx|virtualenv|chmod|tar|unzip|update-alternatives",
    "python[\\d.]* -m (pip|venv)|uv (sync|pip|venv|python|tool)|(poetry|pipenv|pdm|mise|gem) (install|sync|config|update)",
    "bundle (install|config)|bundle$|go (mod download|get|install)|cargo (install|fetch)",
    "composer (install|update|config|require|validate)|mix (deps\\.get|local\\.\\w+)",
    "((yarn|pnpm) )?(playwright|cypress) install\\S*|(make|just|task) (install|deps|bootstrap)|(\\./)?bin/yarn",
  ].join("|")})( |$)`,
);
const STATE = /^(cd|pushd|popd|export|unset|set|source|\.|readonly|local|declare|trap|umask|ulimit|shopt)$/;
const NOISE =
  /^(echo|printf|ls|cat|tail|head|pwd|env|printenv|which|date|uname|df|free|true|:)( |$)|^\S+ (--version|-v|version)$|^(npm|pnpm|yarn) (run|ls|list)$/;
const TEST_TOOL =
  /^((yarn|pnpm) |php[\d.]* \S*\/)?(jest|vitest|mocha|ava|tap|uvu|jasmine|karma|nyc|c8|cucumber(-js)?|cypress run|pytest|py\.test|tox|nox|rspec|phpunit|pest|paratest|behat|gotestsum|ctest|bats|cargo nextest|mix coveralls\S*|python[\d.]* (pytest|unittest)|rake$|mvnw? .*(verify|install|package)|gradlew? .*(check|build))( |$)/;
const MIGRATE = namePart("migrate|migrations?|alembic upgrade|goose|dbmate");
/**
 * Matches migration commands that lose data. They do not count as `migrate`, which may run on a slot's lasting data.
 */
const DESTROYS = namePart("reset|drop|fresh|refresh|down|revert|rollback|redo|undo|clean|truncate");
const BUILD = namePart("build|compile|prepack");
const CHECK = namePart("lint|check|typecheck|tsc|eslint|prettier|format|fmt|vet|clippy|ruff|mypy|flake8|rubocop|ci");

/** Shortens a command to its program's name and its first three arguments that are not flags. */
export const shortFormOf = ([program = "", ...args]: string[]): string =>
  [basename(program), ...args.filter((word) => !word.startsWith("-")).slice(0, 3)].join(" ");

/** Guesses what a command is for from its words. */
export function kindOf(given: string[]): Kind {
  const words = given[0] === "sudo" ? given.slice(1) : given;
  const [program = "", line, shortForm] = [words[0], words.join(" "), shortFormOf(words)];
  if (program === "" || STATE.test(program)) return "state";
  if (SERVERS.test(line) || /^\$.*\bdocker\b/.test(program)) return "servers";
  if (WAIT.test(line)) return "wait";
  if (INSTALL.test(line)) return "install";
  if (NOISE.test(line)) return "noise";
  if (
    DATABASE_CLIENT.test(program) ||
    /^(test|\[\[?|mkdir|cp|mv|rm|touch|curl|wget|grep|diff|sed|exit)$/.test(program) ||
    /^coverage (?!run)/.test(shortForm)
  )
    return "other";
  const isOfDatabase = namePart("db|database|prisma|setup|prepare|seed").test(shortForm);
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
