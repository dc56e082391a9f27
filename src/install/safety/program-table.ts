// What is known about programs. The first row that fits a command applies, and a command with no row is not understood.

export interface Program {
  /** A pattern for the start of the command, without its flags: the program's name, and perhaps a subcommand. */
  is: string;
  /** A pattern that one of its arguments must match. */
  with?: string;
  /**
   * - `reads`: nothing but read and print.
   * - `runs`: tests, checks or builds the project in its folder, and writes only its own output and caches.
   * - `unknown`: this form of it cannot be judged.
   * - `changes`: changes files in and below its folder.
   * - `writes`, `removes`: changes only the files in `paths`.
   * - `queries`, `fetches`: talks to the server or URL that it is given.
   * - `signals`: signals the processes that it is given.
   * - The others act outside a copy, as `OUTSIDE` says.
   */
  does: "reads" | "runs" | "unknown" | "changes" | "writes" | "removes" | "queries" | "fetches" | "signals" | Outside;
  /** Which of its operands are files that it changes. With `afterScript`, a script comes first or follows an `-e`. */
  paths?: "all" | "last" | "afterFirst" | "afterScript";
  /** A pattern for its short flags whose value is a file that it writes. */
  outputs?: string;
  /**
   * Set if a slot has no need of it, so that it can be cut from a step.
   * - `packages`: installs the project's packages, which the developer has done.
   * - `machine`: sets the machine up, or tidies it.
   * - `servers`: starts servers, which the slot's services replace.
   * - `container`: runs a command in a container, which can perhaps run on this machine instead.
   * - `wait`: waits for a server, which is ready before a task starts.
   */
  setup?: "packages" | "machine" | "servers" | "container" | "wait";
}

export const OUTSIDE = {
  machine: "changes the machine",
  containers: "uses containers, which all slots share",
  remote: "reaches another machine",
  kills: "ends processes that may not be its own",
  watches: "watches for changes and never ends",
};
type Outside = keyof typeof OUTSIDE;

const NODE = "(npm|pnpm|yarn|bun)";
const COMPOSE = "(docker|podman)[ -]compose";
const DATABASE_CLIENTS =
  "psql|createdb|createuser|dropdb|pg_restore|mysql|mariadb|mysqladmin|redis-cli|mongosh|mongo|clickhouse-client";
const CHECK_ONLY = "--(check|check-only|check-formatted|diff|dry-run|test|list-different|verify-no-changes)(=.*)?";
const CHANGING_WORDS = "fix|write|update|init|clean|gen|generate|noqa|delete|remove|prune|overwrite|save|exec";
const FORMATTERS =
  "black|isort|ruff format|cargo fmt|rustfmt|mix format|deno fmt|dprint|pint|php-cs-fixer|phpcbf|autopep8|autoflake|yapf";

export const DATABASE_CLIENT = new RegExp(`^(${DATABASE_CLIENTS})$`);

const SETUP: Program[] = [
  { is: "sleep", does: "reads", setup: "wait" },
  { is: "pg_isready|(mysqladmin|redis-cli)( \\S+)* ping", does: "queries", setup: "wait" },
  { is: "wait-on|wait-port|wait[-_]?for\\S*|wait4x|dockerize", does: "unknown", setup: "wait" },
  { is: "nc", with: "-\\w*z\\w*", does: "reads", setup: "wait" },
  { is: "(docker|podman)\\S* .*(pg_isready|ping|inspect)", does: "containers", setup: "wait" },
  { is: `${COMPOSE}( \\S+)*? (run|exec)`, does: "containers", setup: "container" },
  { is: COMPOSE, with: "--exit-code-from.*", does: "containers", setup: "container" },
  { is: `${COMPOSE}( \\S+)*? (up|start)`, does: "containers", setup: "servers" },
  { is: "(docker|podman) run", with: "-[it]*d[it]*|--detach", does: "containers", setup: "servers" },
  { is: `${COMPOSE}( \\S+)*? cp|(docker|podman)( container)? (run|exec|cp|wait|push)`, does: "containers" },
  { is: `docker|podman|${COMPOSE}`, does: "containers", setup: "machine" },
  { is: "(systemctl|brew services|service \\S+) (re)?start|/etc/init.d/\\S+", does: "machine", setup: "servers" },
  {
    is: `${NODE} (i|install|add|link|update)`,
    with: "-g|--global|--location=global",
    does: "machine",
    setup: "machine",
  },
  { is: "((yarn|pnpm) )?(playwright|cypress|puppeteer browsers) (un)?install\\S*", does: "machine", setup: "machine" },
  { is: "yarn global|composer global", does: "machine", setup: "machine" },
  { is: "apt|apt-get|apt-key|add-apt-repository|dpkg|apk|brew|yum|dnf|snap", does: "machine", setup: "machine" },
  { is: "update-alternatives|pipx|uv (python|tool)|(go|cargo|gem|mise) install", does: "machine", setup: "machine" },
  {
    is: `corepack|nvm|asdf|rustup|gem update|mix local\\.\\w+|${NODE} (config|set|cache|store)`,
    does: "machine",
    setup: "packages",
  },
  {
    is: "(pip[\\d.]*|uv pip) (install|uninstall|sync)|ensurepip|(poetry|bundle|composer|pdm) config|poetry (env use|self)",
    does: "machine",
    setup: "packages",
  },
  { is: `${NODE} (ci|i|install|add|rebuild|fetch)|(yarn|bundle)( \\d+)?$`, does: "changes", setup: "packages" },
  { is: "(poetry|pipenv|pdm|bundle|composer) (install|sync|update|require)", does: "changes", setup: "packages" },
  {
    is: "\\S*env/bin/pip3? install|venv|virtualenv|uv (sync|venv)|go get|mix deps\\.get|hatch env create",
    does: "changes",
    setup: "packages",
  },
  { is: "mix do( (deps\\.(get|compile)|local\\.\\w+|[+,]),?)+$", does: "changes", setup: "packages" },
  { is: "go mod download|cargo fetch", does: "runs", setup: "packages" },
  { is: "(make|just|task) (install|deps|bootstrap)$", does: "changes", setup: "packages" },
];

const BEYOND_A_COPY: Program[] = [
  { is: "gh|glab|aws|gcloud|gsutil|az|kubectl|helm|terraform|pulumi|ssh|scp|sftp|ftp|rclone", does: "remote" },
  { is: "vercel|netlify|fly|flyctl|heroku|wrangler|firebase deploy|twine|sentry-cli|chromatic", does: "remote" },
  { is: "codecov|coveralls|codeclimate\\S*|sonar-scanner|semantic-release|release-it|goreleaser", does: "remote" },
  { is: `(${NODE}|yarn npm|cargo|poetry|uv|gem|lerna|changeset) (publish|unpublish|push|login|audit)`, does: "remote" },
  { is: "(mvnw?|gradlew?)( \\S+)* \\S*(deploy|publish|release|sonar)\\S*", does: "remote" },
  { is: "git (push|pull|fetch|clone|ls-remote|send-email|submodule update|remote update|lfs)", does: "remote" },
  { is: "bundler?[ -]audit", with: "--update|update", does: "remote" },
  { is: "rsync", with: "[^-/][^/]*:.*", does: "remote" },
  { is: "git config", with: "--(global|system)", does: "machine" },
  { is: `${NODE}|deno (un)?install|dotnet tool`, with: "-g|--global", does: "machine" },
  { is: "(gem|cargo) uninstall|(\\./)?setup\\.py (install|develop)", does: "machine" },
  { is: "curl", with: "--(abstract-)?unix-socket", does: "machine" },
  { is: "go (env|clean)", with: "-(w|u|modcache|cache)", does: "machine" },
  { is: `${NODE} (link|unlink)|git maintenance|conda|mamba|micromamba`, does: "machine" },
  { is: "su|sudo|doas|systemctl|service|launchctl|sysctl|u?mount|user(add|del|mod)|groupadd", does: "machine" },
  { is: "crontab|iptables|reboot|shutdown|swapo(n|ff)|mkfs\\S*|ssh-add|ssh-keygen|gpg|Xvfb", does: "machine" },
  { is: "kind|minikube|k3d|nerdctl|buildah|supabase (start|stop)", does: "containers" },
  { is: "pkill|killall|fuser|kill-port|fkill|pm2", does: "kills" },
  { is: "kill", does: "signals" },
  { is: "nodemon", does: "watches" },
  { is: "tsc", with: "-w", does: "watches" },
  { is: "tail", with: "-[fF]|--follow", does: "watches" },
  { is: "\\S+", with: "--watch(All)?(=true)?", does: "watches" },
];

const FILES: Program[] = [
  { is: "rm|rmdir|unlink|shred|rimraf|del|del-cli|trash|mv", does: "removes", paths: "all" },
  { is: "rsync", with: "--(delete|remove).*", does: "removes", paths: "all" },
  // These lose nothing, though they do change the checkout.
  { is: "cp", with: "-[a-zA-Z]*n[a-zA-Z]*|--no-clobber", does: "unknown" },
  { is: "chmod [ugoa]*\\+x", does: "unknown" },
  { is: "install", with: "-[a-zA-Z]*d[a-zA-Z]*", does: "writes", paths: "all" },
  { is: "cp|install|rsync|cpy|ncp", does: "writes", paths: "last", outputs: "-t|--target-directory" },
  // A link's target counts too, because a later command can write through the link.
  { is: "tee|touch|mkdir|mkdirp|truncate|ln|mkfifo", does: "writes", paths: "all" },
  { is: "chmod|chown|chgrp", does: "writes", paths: "afterFirst" },
  { is: "sed|perl", with: "-[a-zA-Z0-9]*i.*|--in.*", does: "writes", paths: "afterScript" },
  { is: "tar|unzip|zip|gzip|gunzip|patch|dd", does: "changes", paths: "all" },
  // The commands `w` and `e` of sed write a file and run a program, and a script in a file is not read.
  { is: "sed", with: "-[a-zA-Z]*f.*|--file.*", does: "unknown" },
  {
    is: "sed",
    with: "(.*[^a-zA-Z\\\\])?[gpI]*([wW] .*|e( .*)?)(?<!^-\\w*)|(.*[;{\\n] *|[\\d,$]+)[wW].+",
    does: "unknown",
  },
  { is: "[gm]?awk", with: "-[fi]|.*(system|print.*[>|]|\\|\\s*getline).*", does: "unknown" },
  { is: "sort|base64|yq|xmllint", with: "-[a-z]*[oi].*|--(o|in-?place|compress).*", does: "changes" },
  { is: "uniq \\S+ \\S+", does: "changes", paths: "last" },
  { is: "sed|[gm]?awk|sort|uniq|base64|yq|xmllint|cat|head|tail|wc|cut|tr|[ef]?grep|jq|diff|cmp|comm", does: "reads" },
  { is: "ls|stat|file|du|df|dirname|basename|realpath|readlink|pwd|(sha\\d*|md5)sum|paste|tac|nl", does: "reads" },
  { is: "echo|printf|true|false|:|test|\\[|expr|seq|yes|exit|return|break|continue|wait|jobs|umask", does: "reads" },
  { is: "date|uname|id|whoami|hostname$|nproc|free|ps|pgrep|env$|printenv|which|type|ulimit", does: "reads" },
  { is: "command", with: "-[vV]", does: "reads" },
  {
    is: "envsubst|openssl rand \\d+$|uuidgen|go (version|env|list)|(npm|pnpm|yarn|pip3?) (ls|list|freeze|run$)",
    does: "reads",
  },
  { is: "git", with: "--(output|open-files).*|-O.*", does: "changes" },
  { is: "git (status|diff|log|show|describe|rev-parse|rev-list|ls-files|ls-tree|grep|merge-base)", does: "reads" },
  { is: "git", does: "changes" },
  { is: "curl", with: "-[a-zA-Z]*O[a-zA-Z]*|--remote-name", does: "fetches", paths: "last" },
  { is: "curl", does: "fetches", outputs: "-[a-zA-Z]*[ocD]" },
  { is: "wget", with: "--spider|-q?O-", does: "fetches" },
  { is: "wget", does: "fetches", paths: "last", outputs: "-q?[OP]" },
  { is: DATABASE_CLIENTS, with: "-[oL]|--(rdb|tee).*|.*\\\\(!|[ogw] |copy .* to ).*", does: "unknown" },
  { is: DATABASE_CLIENTS, does: "queries" },
];

const TOOLS: Program[] = [
  {
    is: "\\S+",
    with: "--(write|fix|fix-only|apply|apply-unsafe|in-place|auto-?correct(-all)?)(=true)?",
    does: "changes",
  },
  { is: "\\S+", with: "--(updateSnapshot|update-snapshots?|snapshot-update)(=.*)?", does: "changes" },
  { is: "jest|vitest|ava|playwright|bun test|go test", with: "-u|--?update", does: "changes" },
  { is: "prettier|gofmt|gofumpt|goimports|shfmt", with: "-[a-z]*w[a-z]*", does: "changes", paths: "all" },
  { is: "rubocop|standardrb", with: "-[aAx]", does: "changes" },
  { is: FORMATTERS, with: CHECK_ONLY, does: "runs" },
  { is: FORMATTERS, does: "changes", paths: "all" },
  { is: "go (fmt|fix|generate|mod (tidy|vendor|edit))|cargo (fix|update|clean)|pre-commit", does: "changes" },
  { is: "(mvnw?|gradlew?|tox|nox)( \\S+)* \\S*([aA]pply|[fF]ormat|fmt|fix)\\S*", does: "changes" },
  // Tools have more ways to change files than a table can list, so a flag that sounds like one is enough for a doubt.
  { is: "\\S+", with: `--?(?!no-)([\\w-]+-)?(${CHANGING_WORDS})([-=].*)?`, does: "unknown" },
  { is: "ruff clean|biome (migrate|init)|tox|nox", does: "unknown" },
  { is: "jest|vitest|mocha|ava|tap|uvu|jasmine|karma|cucumber(-js)?|cypress run|playwright test|bats", does: "runs" },
  { is: "(node|tsx)", with: "--test|--check", does: "runs" },
  { is: "(bun|deno) test|deno (lint|check)|(react-scripts|ng) (test|build|lint)|nyc|c8", does: "runs" },
  { is: "tsc|vue-tsc|svelte-check|(vite|next|nuxt|nuxi|nest|astro) (build|lint|check|typecheck)", does: "runs" },
  {
    is: "prettier|eslint|oxlint|biome|standard|xo|stylelint|markdownlint\\S*|knip|cspell",
    does: "runs",
    outputs: "-o",
  },
  { is: "commitlint|shellcheck|shfmt|actionlint|yamllint|hadolint|codespell$", does: "runs" },
  { is: "pytest|py\\.test|unittest|mypy|pyright|flake8|pylint|ruff|bandit", does: "runs" },
  { is: "coverage (report|xml|html|json|lcov|combine)|manage\\.py (test|check)", does: "runs" },
  { is: "manage\\.py makemigrations", with: CHECK_ONLY, does: "runs" },
  {
    is: "go (test|vet|build)|gotestsum|gofmt|gofumpt|goimports|golangci-lint run|staticcheck",
    does: "runs",
    outputs: "-o",
  },
  { is: "cargo (\\+\\S+ )?(test|nextest|check|clippy|build|doc)|ctest|dotnet (test|build)", does: "runs" },
  { is: "rspec|rubocop|standardrb|brakeman|(rails|rake)( (test|spec)(:\\S+)?| db:test:prepare)+$", does: "runs" },
  { is: "phpunit|pest|paratest|behat|phpstan|psalm|phpcs|artisan test|composer validate", does: "runs" },
  { is: "mix (test|(deps\\.)?compile|credo|dialyzer|coveralls)", does: "runs" },
  { is: "(mvnw?|gradlew?)( clean)?( (test|check|verify|build|compile|package))+$", does: "runs" },
  // Migrations have no row, because their database may be a file in the checkout.
  { is: "prisma validate", does: "runs" },
];

export const PROGRAMS: Program[] = [...SETUP, ...BEYOND_A_COPY, ...FILES, ...TOOLS];
