@framework
Feature: Pass ci after an install, with no edit
  The install reads the CI workflow first, then the compose files, the examples of `.env` and the dependencies.

  @needs-postgres
  Scenario: Tests get fresh data in two worktrees at once, and the development table stays
    Given a file "package.json" with:
      """
      { "name": "shop", "scripts": { "db:migrate": "psql -c 'create table orders ()'", "test": "sh test.sh" } }
      """
    And a file "test.sh" with:
      """
      set -e; . ./.env.test
      psql "$TEST_URL" -c 'create table only_mine ()'
      psql -c 'drop table orders'
      """
    And a file ".env.test" with "TEST_URL=postgres://clerk:secret@localhost:{{base db}}/shop_test"
    And a file "compose.yaml" with:
      """
      services:
        db:
          image: postgres
          ports: ["{{base db}}:5432"]
          environment: { POSTGRES_USER: clerk, POSTGRES_PASSWORD: secret, POSTGRES_DB: shop }
      """
    And I have run `framework::install`
    And the project is a git repository
    And I have run `db:migrate`
    When I run the shell script:
      """
      git worktree add -q {{tmp}}/other
      (cd {{tmp}}/other && nixfied ci) & nixfied ci && wait $!
      """
    Then the exit code is 0
    When I run `db:migrate`
    Then the output contains "already exists"

  @needs-redis
  Scenario: A job of GitHub Actions gives the server, the variables and the steps that may run here
    Given a file "package.json" with:
      """
      { "scripts": { "build": "false", "seed": "redis-cli -u $CACHE set word \"$WORD\"", "test": "redis-cli -u $CACHE get word" } }
      """
    And a file ".env" with "MINE=kept"
    And a file ".env.ci" with "FROM_FILE=yes"
    And a file ".github/workflows/ci.yml" with:
      """
      on: [push]
      env: { CACHE: "redis://localhost:{{base cache}}" }
      jobs:
        deploy: { environment: production, steps: [{ run: npm test }, { run: touch deployed }] }
        test:
          strategy: { matrix: { word: ["it's ${HOME}"] } }
          services:
            cache: { image: redis, ports: ["{{base cache}}:6379"] }
          steps:
            - uses: actions/checkout@v4
            - run: npm ci && cp .env.ci .env
            - run: echo 'MINE=lost' > .env; sudo touch deployed
            - run: echo "TOKEN=made-$((6 * 7))" >> $GITHUB_ENV
            - { run: npm run seed, env: { WORD: "${{ matrix.word }}" } }
            - { run: touch failed, if: failure() }
            - run: npm test | sed "s/^/$TOKEN $FROM_FILE /"
            - run: touch deployed
      """
    When I run `framework::install`
    Then a WARN line names "left out of ci", "overwrites"
    When I run `ci`
    Then the exit code is 0
    And stdout contains "made-42 yes it's ${HOME}"
    And the file ".env" is:
      """
      MINE=kept
      """
    And the file "deployed" does not exist
    And the file "failed" does not exist

  Scenario: The application is a service where its tests dial it, and waits for the migration
    Given a file "package.json" with:
      """
      { "scripts": { "test:e2e": "node e2e/run.mjs" } }
      """
    And a file "server.mjs" with:
      """
      import { readFileSync } from "node:fs";
      import { createServer } from "node:http";
      const schema = readFileSync("schema.txt");
      createServer((request, response) => response.end(schema)).listen(process.env.PORT);
      """
    And a file "e2e/run.mjs" with:
      """
      console.log("the API says", await (await fetch("http://localhost:{{base api}}/")).text());
      """
    And a file "compose.yaml" with:
      """
      x-app: &app { image: "node:22", working_dir: /app, volumes: [".:/app"] }
      services:
        migrate: { <<: *app, command: sh -c "npm ci && echo migrated > /app/schema.txt" }
        api:
          <<: *app
          command: node /app/server.mjs
          ports: ["{{base api}}:{{base api}}"]
          depends_on: { migrate: { condition: service_completed_successfully } }
      """
    And I have run `framework::install`
    When I run `ci`
    Then the exit code is 0
    And stdout contains "the API says migrated"
    And the JSON file "nixfied.config.json" has:
      | services.api.after | ["task.migrate"] |

  @needs-redis
  Scenario: A password of an ignored file is a reference, and a script that starts Compose runs without it
    Given a file "package.json" with:
      """
      { "scripts": { "test": "docker compose up -d && redis-cli -p {{base cache}} -a s3cret config get maxmemory-policy" } }
      """
    And a file ".env" with:
      """
      BASE={{base cache}}
      CACHE_PORT=${BASE}
      CACHE_SECRET=s3cret
      COMPOSE_FILE=ops/stack.yml
      """
    And a file "ops/stack.yml" with:
      """
      services:
        cache:
          image: redis
          command: redis-server --requirepass ${CACHE_SECRET} --maxmemory-policy allkeys-lru
          ports: ["${CACHE_PORT}:6379"]
      """
    And I have run `framework::install`
    When I run `ci`
    Then the exit code is 0
    And stdout contains "allkeys-lru"
    And the JSON file "nixfied.config.json" has:
      | services.cache.settings.password | ${CACHE_SECRET} |

  @needs-mysql @needs-make
  Scenario: A Makefile's tests get MySQL with its user, its grants and its shell scripts
    Given a file "Makefile" with:
      """
      test: ## Run the tests
      	MYSQL_PWD=secret mysql -h 127.0.0.1 -P {{base db}} -u clerk -Ne 'select word from extra.words'
      """
    And a file "init/1 grant.sql" with "create database extra; grant all on extra.* to 'clerk'@'%';"
    And a file "init/2.sh" with:
      """
      mysql -uroot -p"$MYSQL_ROOT_PASSWORD" -e "create table extra.words as select '$WORD' as word"
      """
    And a file "init/3.sh" with "touch harmed; echo x >> /etc/mysql/no-such-folder/my.cnf"
    And a file "docker/compose.yml" with:
      """
      services:
        db:
          image: mariadb
          ports: ["{{base db}}:3306"]
          environment: { MYSQL_USER: clerk, MYSQL_PASSWORD: secret, MYSQL_ROOT_PASSWORD: other, WORD: scripted }
          volumes: ["../init:/docker-entrypoint-initdb.d"]
      """
    When I run `framework::install`
    Then a WARN line names "the script 3.sh"
    When I run `ci`
    Then the exit code is 0
    And stdout contains "[test] scripted"
    And the file "harmed" does not exist
