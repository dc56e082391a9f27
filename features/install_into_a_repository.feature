@framework
Feature: Install into a repository
  `framework::install` writes a first declaration from what the repository says, and reports what it left behind.
  It overwrites nothing, and a second run changes nothing.

  Scenario: Scripts become tasks, and ci works at once, also in a fresh copy
    Given a file "package.json" with:
      """
      { "name": "shop", "scripts": {
        "prebuild": "echo before", "build": "echo built > out.txt", "prepare": "false",
        "test": "cat out.txt node_modules/dep/note", "test:it's": "printf '<%s>'", "release": "false" } }
      """
    And a file "node_modules/dep/note" with "from a package"
    And a file ".gitignore" with "node_modules"
    And the project is a git repository
    When I run `framework::install --json`
    Then the JSON has:
      | tasks    | ["task.build","task.test","task.test:it's"] |
      | found[0] | /no task is written for release/            |
    When I run `ci --ephemeral`
    Then the exit code is 0
    And stdout contains "[build] before", "[test] built", "[test] from a package"
    When I run `"test:it's" -- 'two words'`
    Then stdout contains "<two words>"

  @needs-postgres @needs-redis
  Scenario: Known images become services that the tests get, with their SQL files
    Given a file "package.json" with:
      """
      { "scripts": { "test": "psql -Atc 'select current_user, current_database(), name from products' && redis-cli -u $REDIS_URL ping" } }
      """
    And a file "compose.yaml" with:
      """
      services:
        db:
          image: postgres:${PG_VERSION:-17}-alpine
          ports: ["127.0.0.1:{{base db}}:5432"]
          environment: { POSTGRES_USER: clerk, POSTGRES_DB: $DB_NAME, POSTGRES_PASSWORD: hunter2 }
          volumes: ["data:/var/lib/postgresql/data", "./first sql:/docker-entrypoint-initdb.d:ro"]
        cache:
          image: docker.io/library/redis:7
          ports: [{ target: 6379, published: "{{base cache}}" }]
      """
    And a file ".env" with "DB_NAME=shop"
    And a file "first sql/1.sql" with "create table products as select 'tea' as name;"
    And I have run `framework::install`
    When I run `ci`
    Then the exit code is 0
    And stdout contains "clerk|shop|tea", "PONG"
    And the JSON file "nixfied.config.json" has:
      | ports.db                          | {{base db}}        |
      | services.db.sources.compose.image | postgres:17-alpine |
      | services.db.version               | "17"               |
      | services.db.settings.password     | hunter2            |

  Scenario: An image keeps its platform
    Given a file "package.json" with:
      """
      { "scripts": { "test": "true" } }
      """
    And a file "compose.yaml" with:
      """
      services:
        db: { image: "mysql:5.7", platform: "${DB_PLATFORM:-linux/x86_64}", ports: ["3306:3306"] }
        queue: { image: acme/queue, platform: linux/amd64, ports: ["7000:7000"] }
        search: { build: search, ports: ["7100:7100"] }
        cache: { image: redis, platform: "${UNSET:-}" }
      """
    And a file "search/Dockerfile" with "FROM --platform=linux/arm64/v8 acme/search"
    And I have run `framework::install`
    Then the JSON file "nixfied.config.json" has:
      | services.db.sources.compose.containerPlatform     | linux/x86_64   |
      | services.queue.sources.compose.containerPlatform  | linux/amd64    |
      | services.search.sources.compose.containerPlatform | linux/arm64/v8 |
      | services.cache.sources.compose.containerPlatform  | (absent)       |

  Scenario Outline: A server of a CI job keeps its platform: <where>
    Given a file "<file>" with:
      """
      <job>
      """
    And I have run `framework::install`
    Then the file "nixfied.config.json" contains "\"containerPlatform\": \"linux/amd64\""

    Examples:
      | where      | file                     | job                                                                                                                                   |
      | GitHub     | .github/workflows/ci.yml | { on: push, jobs: { test: { services: { redis: { image: redis, options: --platform linux/amd64 } }, steps: [{ run: make test }] } } } |
      | docker run | .github/workflows/ci.yml | { on: push, jobs: { test: { steps: [{ run: "docker run -d --platform=linux/amd64 -p 6379:6379 redis" }, { run: make test }] } } }     |
      | GitLab     | .gitlab-ci.yml           | { test: { services: [{ name: redis, docker: { platform: linux/amd64 } }], script: [make test] } }                                     |

  Scenario: It says what it could not carry over
    Given a file "package.json" with:
      """
      { "packageManager": "pnpm@9.0.0", "dependencies": { "pg": "8" },
        "scripts": { "test": "jest --watch", "docs": "psql -f docs.sql", "check": "docker compose config", "all": "nixfied ci" } }
      """
    And a file "docker-compose.yml" with:
      """
      include: [more.yaml]
      services:
        web: { build: . }
        queue: { image: "apache/kafka:4" }
        cache: { image: redis, command: redis-server --save 60 1, environment: [TZ=UTC], volumes: [./redis.conf:/etc/redis.conf] }
      """
    And a file "redis.conf" with "maxmemory 1mb"
    When I run `framework::install`
    Then the exit code is 0
    And a WARN line names "web", "Dockerfile"
    And a WARN line names "queue", "apache/kafka:4"
    And a WARN line names "more.yaml"
    And a WARN line names "cache", "TZ", "redis.conf"
    And a WARN line names "test", "left out of ci"
    And a WARN line names "run-task task.docs"
    And a WARN line names "check", "Docker Compose"
    And a WARN line names "all", "calls nixfied"
    And a WARN line names "pnpm install"
    And a WARN line names "there is no ci"
    When I run `introspect task.docs --json`
    Then the JSON has:
      | definition.command | pnpm run docs "$@" |

  Scenario: Anchors, the override file and neighbouring ports give a valid declaration
    Given a file "compose.yaml" with:
      """
      x-db: &db { image: "postgres:16", env_file: db.env }
      services:
        main.db: { <<: *db, ports: ["5432:5432"], depends_on: { replica: { condition: service_started } } }
        replica: { <<: *db, ports: ["5433:5432"], profiles: [never] }
        admin: { image: redis, profiles: [tools] }
        gone: { image: redis }
      """
    And a file "compose.override.yaml" with:
      """
      services:
        replica: { image: "postgres:17", profiles: !reset [], environment: [POSTGRES_DB=copy] }
        gone: !reset null
      """
    And a file "db.env" with "POSTGRES_USER=clerk"
    And I have run `framework::install`
    When I run `introspect model`
    Then the JSON has:
      | usualPorts.main-db                     | [5432]      |
      | ports.replica                          | 5433        |
      | services.main-db.needs                 | ["replica"] |
      | services.main-db.settings.database     | clerk       |
      | services.replica.settings.database     | copy        |
      | services.replica.sources.compose.image | postgres:17 |
      | services.admin.enable                  | false       |
      | services.gone                          | (absent)    |

  Scenario Outline: A compose file saved as <form> gives the same services
    Given a file "compose.yaml" saved as "<form>" with:
      """
      services: # Für später
        db:
          image: postgres:17
          environment:
            - POSTGRES_DB=shop
      """
    And I have run `framework::install`
    Then the JSON file "nixfied.config.json" has:
      | services.db.settings.database     | shop        |
      | services.db.sources.compose.image | postgres:17 |

    Examples:
      | form                         |
      | UTF-8 with a byte-order mark |
      | UTF-16LE                     |
      | UTF-16BE                     |
      | CRLF                         |

  Scenario: A file that cannot be read is named with its line, and the rest is used
    Given a file "compose.yaml" with:
      """
      services:
        db: { image: postgres }
        db: { image: redis }
      """
    And a file "package.json" with:
      """
      { "name": "shop",
        "scripts": { "test" "jest" } }
      """
    And a file "Procfile" with "worker: sleep 100"
    And I note the project's files
    When I run `framework::install --compose compose.yaml`
    Then the exit code is 2
    And an ERROR line names "compose.yaml:3:3", "unique"
    And the project's files are unchanged
    When I run `framework::install --json`
    Then the exit code is 0
    And a WARN line names "compose.yaml:3:3", "unique"
    And a WARN line names "package.json:2"
    And the JSON has:
      | services | ["worker"] |

  Scenario Outline: A project with no name of its own is not named after a branch (<folder>)
    When I run the shell script:
      """
      mkdir -p {{tmp}}/shop/main; cd {{tmp}}/shop/main
      echo 'worker: sleep 100' > Procfile
      git init -q; git add .; git -c user.name=a -c user.email=a@example.org commit -qm first
      git worktree add -q ../feature
      cd ../<folder>; nixfied framework::install >&2; cat nixfied.config.json
      """
    Then the JSON has:
      | project.id | shop |

    Examples:
      | folder  |
      | main    |
      | feature |

  Scenario: It never writes a ci that does nothing
    When I run `framework::install`
    Then a WARN line names "there is no ci"
    And an OK line names "validate-env passes"
    And stdout does not contain "nixfied ci"
    When I run `ci`
    Then the exit code is 3

  Scenario: It ends with the checks of validate-env, and a missing program takes one line
    Given a file "package.json" with:
      """
      { "packageManager": "bun@1.0.0", "scripts": { "build": "true", "lint": "true", "check": "true", "format": "true", "test": "true" } }
      """
    And I have run the shell command `mkdir {{tmp}}/bin; ln -s "$(command -v bash)" "$(command -v node)" {{tmp}}/bin`
    When I run `PATH={{tmp}}/bin framework::install --json`
    Then a WARN line names "validate-env fails", "and 2 more", "bun"
    And the JSON has:
      | ok   | false                    |
      | next | npx nixfied validate-env |

  Scenario: A dry run writes nothing, and a second run changes nothing
    Given a file "ops/db.yml" with "services: { db: { image: postgres } }"
    And I note the project's files
    When I run `framework::install --compose ops/db.yml --dry-run --json`
    Then the JSON has:
      | services                               | ["db"]  |
      | files[path=nixfied.config.json].action | created |
    And the project's files are unchanged
    Given I have run `framework::install`
    And I note the project's files
    When I run `framework::install --compose ops/db.yml`
    Then the exit code is 0
    And a SKIP line names "nixfied.config.json"
    And the project's files are unchanged

  Scenario: As a flake, it leaves another flake.nix alone and says what to add
    Given a file "flake.nix" with "{ outputs = _: { }; }"
    When I run `framework::install --nix`
    Then a WARN line names "flake.nix", "mkFlakeOutputs"
    And the file "flake.nix" is:
      """
      { outputs = _: { }; }
      """
    And the file "nixfied/project/conf.nix" contains "project.id"
    And the file "nixfied/local/default.nix" exists

  Scenario: As a flake, it writes the declaration in four files
    Given a file "package.json" with:
      """
      { "name": "shop", "scripts": { "test": "true" } }
      """
    And a file "compose.yaml" with "services: { db: { image: postgres } }"
    When I run `framework::install --nix --flake github:acme/nixfied`
    Then the file "nixfied/project/conf.nix" contains "project.id = \"shop\";", "ports.db = 5432;", "services.db"
    And the file "nixfied/project/tasks.nix" contains "nixfied.tasks.\"task.test\""
    And the file "nixfied/project/workflows.nix" contains "nixfied.workflows.\"workflow.ci.full\""
    And the file "nixfied/project/module.nix" contains "./conf.nix", "./tasks.nix", "./workflows.nix"
    And the file "flake.nix" does not contain "flake:nixfied", "Replace this"

  Scenario: As a flake, it adds nothing to a declaration in one file
    Given a file "nixfied/project/module.nix" with "{ }"
    When I run `framework::install --flake github:acme/nixfied`
    Then the file "flake.nix" exists
    And the file "nixfied/project/conf.nix" does not exist

  Scenario: As a flake, an image's tag chooses the package
    Given a file "compose.yaml" with:
      """
      services:
        a: { image: "postgres:16" }
        b: { image: "docker.io/bitnami/postgresql:15.4.0-debian-11" }
        c: { image: "pgvector/pgvector:0.8.0-pg17" }
        d: { image: "mariadb:11.4.2" }
        e: { image: "postgres:9.6-alpine" }
        f: { image: "mysql:11.8" }
      """
    When I run `framework::install --nix --flake github:acme/nixfied`
    Then the file "nixfied/project/conf.nix" contains "{ pkgs, ... }:", "host.package = pkgs.postgresql_16;", "pkgs.postgresql_15;"
    And the file "nixfied/project/conf.nix" contains "pkgs.postgresql_17.withPackages (p: [ p.pgvector ]);", "pkgs.mariadb_114;"
    And the file "nixfied/project/conf.nix" does not contain "postgresql_9", "mariadb_118"
    And a WARN line names "e: nixpkgs has no version 9.6", "pkgs.postgresql"

  Scenario Outline: As a flake, it writes nothing without an address that an input can have: <flags>
    Given I note the project's files
    When I run `framework::install --nix <flags>`
    Then the exit code is 2
    And an ERROR line names "--flake"
    And the project's files are unchanged

    Examples:
      | flags                       |
      | --flake flake:no-such-flake |
      | --flake acme/nixfied        |
      | --flake ./no-such-folder    |

  Scenario: As a flake, it takes a JSON declaration along
    Given an empty project
    And I have run `framework::install --nix --flake git+file:///src/nixfied`
    Then the file "flake.nix" contains "[ ./nixfied.config.json ./nixfied/project/module.nix ]", "nixfied.url = \"git+file:///src/nixfied\";"
    Given I note the project's files
    When I run `framework::install`
    Then the project's files are unchanged
