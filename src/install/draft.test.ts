import fc from "fast-check";
import { format } from "prettier";
import { describe, expect, test } from "vitest";
import { compose, drafted, job, scripts, type Files } from "../../tests/framework/install-drafts.js";
import { knownImage } from "./containers/known-images.js";
import { asJson } from "./files/declaration-text.js";

const SEEDED = { seed: 7 };

test.each([
  ["postgres@sha256:abc", "postgres"],
  ["localhost:5000/library/postgres:17", "postgres"],
  ["mirror.example/docker/library/mariadb", "mysql"],
  ["bitnamilegacy/redis:7", "redis"],
  ["acme/postgres", undefined],
  ["redis-commander", undefined],
])("the image %s", (image, preset) => {
  expect(knownImage(image)?.preset).toBe(preset);
});

test.each([
  ["postgres:18.1", { hasTestcontainers: true }, "compose", "18"],
  ["mysql:8.4.2", { hasConda: true }, "host", "8.4"],
  ["postgres", { hasServer: () => false, hasConda: true }, "conda", null],
  ["mariadb:11", { hasServer: () => false, hasConda: true, hasEngine: false }, "host", "11"],
  ["valkey/valkey:8", { hasTestcontainers: true }, "host", null],
])("the default source and the version of %s with %o", (image, machine, defaultSource, version) => {
  expect(drafted(compose({ db: { image } }), { machine }).services.db).toMatchObject({ defaultSource, version });
});

describe("servers", () => {
  const postgres = (environment: object, more = {}) => compose({ db: { image: "postgres", environment, ...more } });

  test.each([
    ["database/postgresql.conf", "/etc/postgresql/postgresql.conf", true],
    ["data/pg_hba.conf", "/etc/postgresql/pg_hba.conf", true],
    ["pgdata", "/var/lib/postgresql/data", false],
    ["storage", "/var/lib/postgresql", false],
  ])("a mount of %s at %s is reported as lost: %s", (path, target, isReported) => {
    const { said } = drafted({ ...postgres({}, { volumes: [`./${path}:${target}`] }), [path]: "" });
    expect(said.includes(`the mount of ${path}`)).toBe(isReported);
  });

  test.each<[string, Files, object]>([
    ["a committed password", postgres({ POSTGRES_PASSWORD: "a$${b}" }), { password: "a$${b}" }],
    ["a password of .env", { ...postgres({ POSTGRES_PASSWORD: "$PW" }), ".env": "PW=s3cret" }, { password: "${PW}" }],
    ["a part of one", { ...postgres({ POSTGRES_PASSWORD: "x-${PW}" }), ".env": "PW=s3cret" }, { password: "x-${PW}" }],
    [
      "one of the example",
      { ...postgres({ POSTGRES_PASSWORD: "$PW" }), ".env.example": "PW=x" },
      { password: "${PW:-x}" },
    ],
    [
      "one of another ignored file",
      { ...postgres({}, { env_file: "db.env" }), "db.env": "POSTGRES_PASSWORD=s3cret", ".gitignore": "*.env" },
      { password: "${POSTGRES_PASSWORD:-}" },
    ],
    [
      "one of an ignored override",
      {
        ...postgres({}),
        "compose.override.yaml": "services: { db: { environment: [POSTGRES_PASSWORD=s3cret] } }",
        ".gitignore": "*.override.*",
      },
      { password: "${POSTGRES_PASSWORD:-}" },
    ],
    ["trust", postgres({ POSTGRES_PASSWORD: "x", POSTGRES_HOST_AUTH_METHOD: "trust" }), { password: "" }],
    [
      "options",
      postgres({}, { command: "postgres -c max_connections=9 --wal-level=logical -c port=1 -c ssl_key_file=/k" }),
      { options: { max_connections: "9", wal_level: "logical" } },
    ],
    [
      "the databases of its addresses",
      { ...postgres({ POSTGRES_DB: "shop" }), ".env.test": "DB_HOST=db\nDB_NAME=shop_test" },
      { database: "shop", databases: ["shop_test"] },
    ],
    [
      "a URL in .env alone",
      { ".env": "DATABASE_URL=postgres://me:s3cret@db/shop" },
      { user: "me", password: "${DATABASE_URL:password}", database: "shop" },
    ],
    [
      "a password in an inner shell",
      {
        ...compose({
          db: { image: "redis", env_file: ".env", command: ["sh", "-c", 'redis-server --requirepass "$$PW"'] },
        }),
        ".env": "PW=s3cret",
      },
      { password: "${PW}" },
    ],
    [
      "CI before the compose file",
      {
        ...postgres({ POSTGRES_USER: "dev", POSTGRES_PASSWORD: "d" }),
        ...job(["pytest"], { services: { pg: { image: "postgres", env: { POSTGRES_PASSWORD: "ci" } } } }),
      },
      { user: "postgres", password: "ci", setup: expect.stringContaining('create role "dev"') },
    ],
    [
      "the password in a mounted redis.conf",
      {
        ...compose({ db: { image: "redis", command: "redis-server /etc/r.conf", volumes: ["./r.conf:/etc/r.conf"] } }),
        "r.conf": '# requirepass no\nrequirepass "a b"\r\nnotify-keyspace-events Ex\ncluster-enabled yes',
      },
      { password: "a b", options: { "notify-keyspace-events": "Ex" } },
    ],
    [
      "one in an ignored redis.conf",
      {
        ...compose({ db: { image: "redis", command: "/conf/r.conf", volumes: ["./conf:/conf"] } }),
        "conf/r.conf": "requirepass s3cret",
        ".gitignore": "r.conf",
      },
      { password: "" },
    ],
    [
      "buckets",
      compose({
        db: { image: "minio/minio" },
        init: { image: "minio/mc", entrypoint: "sh -c 'mc mb -p local/files'" },
      }),
      { user: "minioadmin", buckets: ["files"] },
    ],
  ])("settings: %s", (_, files, settings) => {
    const draft = drafted(files);
    expect(draft.services.db?.settings).toMatchObject(settings);
    expect(draft.text).not.toContain("s3cret");
  });

  test("client libraries give servers, and the report says so", () => {
    const { services, said, tasks } = drafted({
      "package.json": {
        dependencies: { pg: "8", "@types/mysql": "1" },
        devDependencies: { ioredis: "5" },
        scripts: { test: "jest" },
      },
      "src/db.js": 'connect("postgres://app:pw@localhost:5432/things")',
    });
    expect(tasks["task.test"]).toMatchObject({ freshData: true, requirements: { services: ["postgres", "redis"] } });
    expect(services.postgres?.settings).toMatchObject({ user: "app", password: "pw", database: "things" });
    expect(said).toContain("the service redis, from ioredis in package.json");
  });

  test("a helper with a server's image is no server, and the owner of DATABASE_URL is named", () => {
    const { services, tasks, env, said } = drafted({
      ...compose({
        reports: { image: "postgres", ports: ["5433:5432"] },
        main: { image: "postgres", ports: ["5432:5432"] },
        wait: { image: "postgres", command: "sh -c 'until pg_isready -h main; do sleep 1; done'" },
        load: {
          image: "postgres",
          command: "psql -h main -f /sql/a.sql",
          volumes: ["./db:/sql"],
          depends_on: ["main"],
        },
      }),
      ...scripts({ test: "jest" }),
      "db/a.sql": "",
      ".env.example": "DATABASE_URL=postgres://localhost:5432/postgres?sslmode=disable",
    });
    expect(Object.keys(services)).toEqual(["main", "reports"]);
    expect(tasks["task.load"]?.command).toBe("psql -h 127.0.0.1 -f ./db/a.sql");
    expect(tasks["task.test"]).toMatchObject({ needs: ["task.load"], requirements: { services: ["main", "reports"] } });
    expect(env.DATABASE_URL).toBe("${MAIN_URL}?sslmode=disable");
    expect(said).toContain("DATABASE_URL belongs to the service main");
  });

  test("any other image is an image source, and no task requires a tool for people", () => {
    const { services, tasks, usualPorts, ports } = drafted({
      ...compose({
        search: {
          image: "acme/search:9",
          ports: ["9201:9200"],
          environment: ["a.b=c", "D=$$E"],
          volumes: ["./conf:/conf", "./data:/data"],
        },
        admin: { image: "adminer", ports: ["8080:8080"] },
        redis: { image: "acme/keydb", ports: ["63790:6379"] },
      }),
      ...scripts({ test: "jest" }),
      "conf/a": "",
      "src/index.js": "connect('localhost:9201')",
    });
    expect(services.search).toMatchObject({ env: { D: "$E" } });
    expect(services.search?.sources.compose).toMatchObject({
      containerEnv: { "a.b": "c" },
      containerPorts: { tcp9200: 9200 },
    });
    expect(services.search?.sources.compose?.containerMounts).toEqual({ "/conf": "conf" });
    expect(tasks["task.test"]?.requirements.services).toEqual(["search"]);
    expect([ports.search, ports["redis-image"], usualPorts["redis-image"]]).toEqual([9201, 6379, [63790]]);
  });

  test("an image that is built on a server's own runs as that server, and a tool for it does not", () => {
    const login = { POSTGRES_PASSWORD: "x" };
    const { services, said } = drafted(
      compose({
        db: { image: "acme/postgres-ssl:2", environment: login, ports: ["5433:5432"] },
        pool: { image: "acme/postgres-pool", environment: { ...login, POSTGRES_HOST: "db" }, ports: ["6432:5432"] },
        backup: { image: "acme/postgres-backup", environment: login },
      }),
    );
    expect(Object.values(services).map(({ preset }) => preset)).toEqual([null, "postgres", null]);
    expect(services.db).toMatchObject({ version: null, sources: { compose: { image: "acme/postgres-ssl:2" } } });
    expect(said).toContain("db: it runs on the plain server, and acme/postgres-ssl:2 has additions of its own");
  });

  test("where CI has another login than the compose file, the project's variables get CI's", () => {
    const { env, services } = drafted({
      ...compose({ db: { image: "mysql", environment: { MYSQL_USER: "dev", MYSQL_PASSWORD: "d" } } }),
      ...job(["pytest"], { services: { db: { image: "mysql", env: { MYSQL_USER: "ci", MYSQL_PASSWORD: "c" } } } }),
      ".env": "DB_HOST=127.0.0.1\nDB_PORT=3306\nDB_USERNAME=dev\nDB_PASSWORD=d\nDB_POOL=3",
    });
    expect([services.db?.settings.password, env]).toEqual(["c", { DB_USERNAME: "ci", DB_PASSWORD: "c" }]);
  });

  test("a warning that holds for many services takes one line", () => {
    const names = Array.from({ length: 15 }, (_, at) => [`n${at}`, { image: "redis", sysctls: { a: 1 } }]);
    expect(drafted(compose(Object.fromEntries(names))).warnings.filter((line) => line.includes("sysctls"))).toEqual([
      "compose.yaml: n0, n1, n2, n3, n4, n5, n6, n7 and 7 more: not carried over: sysctls",
    ]);
  });

  test("a container that runs the tests is a task, whatever its name", () => {
    const running = (command: string) => ({ image: "node", volumes: [".:/app"], command });
    const { services, ci } = drafted(
      compose({ node: running("npm test"), worker: running("node test-worker.js"), b: running("jest --watch") }),
    );
    expect([Object.keys(services), ci]).toEqual([["worker"], ["npm test"]]);
  });

  const redis = "services: { cache: { image: redis, profiles: [more] }, db: { image: postgres } }";
  test.each<[string, Files, object, string[]]>([
    [
      "a file for development",
      { "docker-compose.dev.yml": redis, "docker-compose.prod.yml": "services: {}" },
      {},
      ["db"],
    ],
    [
      "a dev container's",
      { ".devcontainer.json": '{ "dockerComposeFile": "x/y.yml" } // c', "x/y.yml": redis },
      {},
      ["db"],
    ],
    ["a profile in .env", { "compose.yml": redis, ".env": "COMPOSE_PROFILES=more" }, {}, ["cache", "db"]],
    ["the caller's", { "a.yml": redis }, { COMPOSE_FILE: "a.yml", COMPOSE_PROFILES: "*" }, ["cache", "db"]],
    ["none for deployment", { "deploy/compose.yml": redis }, {}, []],
  ])("the compose file: %s", (_, files, caller, enabled) => {
    const { services } = drafted(files, { caller });
    expect(Object.keys(services).filter((name) => services[name]?.enable)).toEqual(enabled);
  });

  test("an env_file of 272 variables takes no long line", () => {
    const variables = Array.from({ length: 272 }, (_, at) => `NAME_${at}=x`).join("\n");
    const { warnings } = drafted({
      ...compose({ db: { image: "postgres", env_file: [".env", "b.env"] } }),
      ".env": variables,
      "b.env": variables,
    });
    expect(Math.max(0, ...warnings.map((line) => line.length))).toBeLessThan(160);
  });
});

describe("ci", () => {
  test.each<[Files, string[]]>([
    [{ Makefile: "lint:\n\tx\ntest: a.o\n\ty\na.o:\n\tz\nV := 1" }, ["make lint", "make test"]],
    [{ Makefile: "DC = docker compose\ntest:\n\t$(DC) up -d\n\t@pytest -q" }, ["pytest -q"]],
    [{ justfile: "set shell := ['sh']\n# Tests\ntest *args:\n  go test {{args}}\n_x:\n  y" }, ["just test"]],
    [{ "Taskfile.yml": "tasks: { test: { cmds: [go test] }, lint: { internal: true } }" }, ["task test"]],
    [{ "pyproject.toml": "pytest", "uv.lock": "" }, ["uv run pytest"]],
    [{ "manage.py": "" }, ["python3 manage.py test"]],
    [{ "setup.py": "", "tests/test_a.py": "import unittest" }, ["python3 -m unittest discover -s tests"]],
    [{ "go.mod": "" }, ["go test ./... -count=1"]],
    [{ "Cargo.toml": "" }, ["cargo test"]],
    [{ Gemfile: "", ".rspec": "" }, ["bundle exec rspec"]],
    [{ Gemfile: "", "bin/rails": "", ...scripts({ test: "jest" }) }, ["npm run test", "bin/rails test"]],
    [{ "mix.exs": "" }, ["mix test"]],
    [{ "composer.json": {}, artisan: "" }, ["php artisan test"]],
    [{ "pom.xml": "", mvnw: "" }, ["./mvnw test"]],
    [{ "build.gradle.kts": "" }, ["gradle test"]],
    [
      { "package.json": { workspaces: ["*"] }, "a/package.json": { scripts: { test: "x" } } },
      ["npm run test --workspaces --if-present"],
    ],
    [
      { ...scripts({ build: "gone", lint: "eslint --fix", test: "jest" }), "node_modules/.bin/eslint": "" },
      ["npm run lint", "npm run test"],
    ],
    [
      scripts({ pretest: "docker compose up -d", test: "jest && codecov", posttest: "docker compose down -v" }),
      ["jest"],
    ],
    [
      job(["yarn", "yarn prettier --write .", "rm -rf data", "yarn test", "yarn publish"]),
      ["yarn prettier --write .", "rm -rf data", "yarn test"],
    ],
    [job(["cd api\nexport A=1\npip install x\npytest"]), ["cd api\nexport A=1\npytest"]],
    [
      job(["sudo -u postgres psql <<SQL\nrm x; drop\nSQL", "tox"]),
      ["set +uo pipefail\npsql <<SQL\nrm x; drop\nSQL", "tox"],
    ],
    [job(["jest --shard=${{ matrix.n }}/2"], { strategy: { matrix: { n: [1, 2] } } }), ["jest"]],
    [
      job(
        [
          { run: "mocha", if: "matrix.db == 'b'" },
          { run: "ava", if: "matrix.db != 'b'" },
        ],
        { strategy: { matrix: { db: ["a", "b"] } } },
      ),
      ["ava", "mocha"],
    ],
    [job(["jest", { run: "echo bad; exit 1", if: "steps.a.outputs.failed == 'true'" }]), ["jest"]],
    [{ Makefile: "test:\n\tpip install -e .\n\tpytest" }, ["pytest"]],
    [job([{ run: "set +e\njest", shell: "bash -ef {0}" }]), [expect.stringContaining("'set +e\njest'")]],
    [job(["npm run", "npm ls", "jest"]), ["jest"]],
    [job(["jest"], { environment: "staging", services: { db: { image: "postgres" } } }), ["jest"]],
    [job(["jest"], { environment: "staging" }), []],
    [
      job(["up() { docker pull $1; }\nup a\njest", "jest ${{ secrets.X }}"]),
      ["set +uo pipefail\nup() { true; }\nup a\njest"],
    ],
    [{ ...job(["npm test"], { "runs-on": "windows-latest" }), "go.mod": "" }, ["go test ./... -count=1"]],
  ])("of %j", (files, commands) => {
    expect(drafted(files).ci).toEqual(commands);
  });

  test("a step that has its own address gets no DATABASE_URL, unless a file would then supply one", () => {
    const files = job(["jest"], {
      services: { db: { image: "postgres" } },
      env: { TEST_URL: "postgres://localhost/a" },
    });
    expect(drafted(files).ci).toEqual(["unset DATABASE_URL\njest"]);
    expect(drafted({ ...files, ".env.local": "DATABASE_URL=postgres://db.example/a" }).ci).toEqual(["jest"]);
  });

  test.each([
    [[], ["jest pg 22", "jest my 22"]],
    [[{ node: 22, db: "pg" }], ["jest my 22", "jest pg 20"]],
    [[{ node: 22 }], ["jest pg 20", "jest my 20"]],
    [[{ db: "pg" }, { node: 22, db: "my" }], ["jest my 20"]],
  ])("a matrix that excludes %j runs %j", (exclude, commands) => {
    const strategy = { matrix: { node: [18, 20, 22], db: ["pg", "my"], exclude } };
    expect(drafted(job(["jest ${{ matrix.db }} ${{ matrix.node }}"], { strategy })).ci).toEqual(commands);
  });

  test("of GitLab, whose services are dialled by name", () => {
    const { services, tasks, ci } = drafted({
      ".gitlab-ci.yml": `
include: { local: /base.yml }
variables: { POSTGRES_DB: shop, POSTGRES_PASSWORD: pw, URL: "postgres://postgres:$POSTGRES_PASSWORD@db:5432/shop" }
rspec:
  extends: .base
  script: [!reference [.base, before], bundle exec rspec]`,
      "base.yml":
        ".base: { services: [{ name: 'postgres:16', alias: db }], before: [bundle install, rake db:migrate] }",
    });
    expect(ci.map((command) => command.split("\n").at(-1))).toEqual(["rake db:migrate", "bundle exec rspec"]);
    expect(services.db).toMatchObject({ version: "16", settings: { database: "shop", password: "pw" } });
    expect(tasks["task.ci:rspec"]?.env.URL).toBe("postgres://postgres:pw@127.0.0.1:${DB_PORT}/shop");
  });

  test("a job that tests in a container runs that container's script here, with the application as a service", () => {
    const { services, tasks, ci, firstCommands } = drafted({
      ...job(["docker compose -p x -f ci.yml up --build --exit-code-from api"]),
      "ci.yml": { services: { db: { image: "postgres" }, api: { build: ".", env_file: "env-example" } } },
      Dockerfile:
        'FROM node\nCOPY . /app\nCOPY ci.sh /opt/\nWORKDIR /app\nRUN npm ci\nRUN npm run build\nCMD ["/opt/ci.sh"]',
      "ci.sh":
        "set -e\nwait-for-it db:5432\nnpm run migrate\nnpm run seed\nnpm start > log 2>&1 &\nwait-on tcp:3001\nnpm test",
      "env-example": "APP_PORT=3001",
      ...scripts({ build: "rimraf dist && tsc", migrate: "node migrate.js" }),
    });
    expect(ci).toEqual(["npm run build", "npm run migrate", "npm run seed", "npm test"]);
    expect(services.api).toMatchObject({
      command: "npm start",
      after: ["task.ci:build", "task.ci:migrate"],
      env: { APP_PORT: "${PORT}" },
    });
    expect(tasks["task.ci:test"]?.requirements.services).toEqual(["db", "api"]);
    expect(tasks["task.ci:seed"]?.freshData).toBe(true);
    expect(firstCommands).toEqual(["cp env-example .env"]);
  });

  test("a start script is a service only for tests that dial it", () => {
    const files = { ...scripts({ start: "node app.js", test: "node --test" }), "app.js": "server.listen(3000)" };
    expect(
      drafted({ ...files, "test/a.js": "fetch('http://localhost:3000')" }).tasks["task.test"]?.requirements.services,
    ).toEqual(["app"]);
    expect(drafted({ ...files, "test/a.js": "app.listen(3000); fetch('http://localhost:3000')" }).services).toEqual({});
  });

  test("a package of a monorepo gets the workspace's manager and compose file", () => {
    const files = {
      "pnpm-workspace.yaml": "",
      ...compose({ db: { image: "postgres" } }),
      "apps/web/package.json": { scripts: { test: "jest" } },
    };
    const { ci, tasks, ephemeral } = drafted(files, { folder: "apps/web" });
    expect([ci, tasks["task.test"]?.requirements.services, ephemeral.scope]).toEqual([
      ["pnpm run test"],
      ["db"],
      "repository",
    ]);
  });

  test("a Procfile's processes are services that wait for its release, and get .env", () => {
    const { services, dotenv, ports } = drafted({
      Procfile: "web: gunicorn -b 0.0.0.0:$PORT app\nrelease: ./migrate\nnonsense",
    });
    expect([services.web?.after, ports.web, dotenv.export]).toEqual([["task.release"], 5000, true]);
  });
});

const many = (count: number, line: (at: number) => string) =>
  Array.from({ length: count }, (_, at) => line(at)).join("\n");

test.each([
  ["nested more than 32 deep", `services: ${"[".repeat(100_000)}`],
  ["nested more than 32 deep", "- ".repeat(100_000)],
  ["more than 10000 keys", many(60_000, (at) => `k${at}: 1`)],
  ["the limit is 1000000", "#".repeat(1_000_001)],
  ["501 services", `services:\n${many(501, (at) => `  s${at}: { image: redis }`)}`],
  ["alias count", `a0: &a0 [x]\n${many(30, (at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}]`)}`],
  ["compose.yaml:2:1: not valid YAML", "services:\n\tdb: {}"],
  ["is not a compose file", "just words"],
  ["go in a circle", "include: [compose.yaml]"],
  ["go in a circle", "services: { a: { extends: b }, b: { extends: a } }"],
])("a compose file that is not used: %s", (message, text) => {
  const { said, ci } = drafted({ "compose.yaml": text, "go.mod": "" });
  expect([said, ci.length]).toEqual([expect.stringContaining(message), 1]);
});

test("whatever the names, ports and needs, the declaration compiles and Prettier leaves it alone", async () => {
  const name = fc.oneof(
    fc.constantFrom("db", "DB", "d-b", "d_b", "all", "redis", "db2", "dbConsole", "9", "migrate"),
    fc.string(),
  );
  const service = fc.record({
    image: fc.constantFrom(
      "postgres",
      "redis",
      "mysql",
      "minio/minio",
      "nginx",
      "a16z/helios",
      "node",
      "other",
      "mongo",
    ),
    ports: fc.array(
      fc.tuple(fc.nat(70_000), fc.constantFrom(80, 5432, 6379, 9000)).map((pair) => pair.join(":")),
      { maxLength: 3 },
    ),
    volumes: fc.constant([".:/app"]),
    command: fc.constantFrom(undefined, undefined, "npm start", "psql -c x", "--x y"),
    profiles: fc.constantFrom([], [], ["x"]),
    depends_on: fc.dictionary(
      name,
      fc.record({ condition: fc.constantFrom("service_started", "service_completed_successfully") }),
    ),
    environment: fc.dictionary(
      fc.constantFrom("POSTGRES_USER", "MYSQL_DATABASE", "MINIO_ROOT_USER", "MINIO_ROOT_PASSWORD"),
      fc.string(),
    ),
  });
  const named = fc.dictionary(
    fc.oneof(fc.constantFrom("build", "test", "ci", "lint", "migrate"), fc.string()),
    fc.string(),
  );
  const property = fc.asyncProperty(fc.dictionary(name, service), named, async (services, all) => {
    const text = `${asJson(drafted({ ...compose(services), ...scripts(all) }).declaration)}\n`;
    expect(await format(text, { parser: "json" })).toBe(text);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 60 });
});

test("whatever damages the project's files, the declaration compiles", () => {
  const whole: Record<string, string> = {
    "compose.yaml": `x: &x { image: "postgres:\${V:-17}", ports: [{ target: 5432, published: 5000 }] }
services:
  db: { <<: *x, environment: { POSTGRES_DB: shop }, volumes: ["./sql:/docker-entrypoint-initdb.d"], env_file: [.env] }
  web: { extends: db, image: node, command: npm start, depends_on: [db], volumes: [{ type: bind, source: ., target: /a }] }`,
    ".github/workflows/a.yml": `on: push
jobs: { a: { strategy: { matrix: { v: [1] } }, services: { r: { image: "redis:\${{ matrix.v }}", ports: [6379] } },
  steps: [{ run: "npm start & make test", if: "!cancelled() && (1 == 1)", env: { A: "redis://r:6379" } }] } }`,
    ".gitlab-ci.yml":
      "a: { extends: .b, services: [mysql], script: [docker compose up -d, pytest] }\n.b: { variables: { A: $B } }",
    Makefile: "A = go\ntest: up\n\t$(A) test\nup:\n\tdocker run -d -p 1:2 mongo",
    Procfile: "web: serve -p 3000\nrelease: make up && migrate",
    ".env": 'DB_HOST=db\nDB_PORT=5432\nURL="mysql://a:b@localhost:3306/c"',
  };
  const edit = fc.tuple(
    fc.constantFrom(...Object.keys(whole)),
    fc.nat(300),
    fc.nat(6),
    fc.constantFrom("", ..."[]{}():,&*!|>'\"\n\t\0#$-", "null", "!reset "),
  );
  const property = fc.property(fc.array(edit, { minLength: 2, maxLength: 8 }), (edits) => {
    const files = { ...whole };
    for (const [file, far, cut, added] of edits) {
      const [text, at] = [files[file]!, far % files[file]!.length];
      files[file] = text.slice(0, at) + added + text.slice(at + cut);
    }
    expect(drafted(files).slots).toMatchObject({ default: "auto", network: "auto" });
  });
  fc.assert(property, { ...SEEDED, numRuns: 100 });
});

test("a step's usual port of a server becomes the slot's, and any other port stays", () => {
  const services = { db: { image: "postgres", ports: ["5432:5432"] } };
  const env = {
    PGHOST: "127.0.0.1",
    PGPORT: "5432",
    DB_URL: "postgres://a:5432@localhost:5432/x",
    SITE: "http://localhost:8080",
  };
  const { tasks } = drafted(job([{ run: "npx jest", env }], { services }));
  expect(Object.values(tasks).at(-1)).toMatchObject({
    heavy: true,
    env: { ...env, PGPORT: "${DB_PORT}", DB_URL: "postgres://a:5432@localhost:${DB_PORT}/x" },
  });
});

test.each([{ bracketSpacing: false }, { tabWidth: 4, printWidth: 120 }, { useTabs: true, printWidth: 60 }])(
  "a project's Prettier with %j leaves the declaration alone",
  async (settings) => {
    const files = { ...compose({ db: { image: "postgres" } }), ...job(["jest"]), ".prettierrc": settings };
    const { declaration, jsonStyle } = drafted(files);
    const text = `${asJson(declaration, jsonStyle)}\n`;
    expect(await format(text, { parser: "json", ...settings })).toBe(text);
  },
);
