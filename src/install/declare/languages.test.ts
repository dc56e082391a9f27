import { expect, test } from "vitest";
import { compose, drafted, job, scripts } from "../../../tests/framework/install-drafts.js";

const ownServices = ({ services }: ReturnType<typeof drafted>) =>
  Object.values(services).flatMap(({ command }) => command?.replace(/^set .*\n/, "") ?? []);
const GO = 'package main\nfunc main() { http.ListenAndServe(":" + os.Getenv("HTTP_PORT"), nil) }';

test.each([
  [{ "manage.py": "", "requirements.txt": "django\npytest" }, "python3 manage.py test"],
  [{ "manage.py": "", "pyproject.toml": "pytest-django", "uv.lock": "" }, "uv run pytest"],
  [{ "src/manage.py": "", "pyproject.toml": "", "poetry.lock": "" }, "cd src && poetry run python3 manage.py test"],
  [{ "setup.py": "", "runtests.py": "import django" }, "python3 runtests.py"],
  [{ "setup.py": "", "tests/settings.py": "INSTALLED_APPS = []" }, "python3 -m django test --settings=tests.settings"],
  [{ "pyproject.toml": '[tool.hatch.envs.default.scripts]\ntest = "pytest"' }, "hatch run test"],
  [{ "pyproject.toml": '[tool.hatch.envs.test.scripts]\nrun = "pytest"' }, "hatch run test:run"],
  [{ "tox.ini": "[tox]\n[testenv]\ndeps = .[test]\ncommands = python suite.py" }, "tox -e py"],
])("the tests of %j run with %s", (files, command) => {
  expect(drafted(files).ci).toEqual([command]);
});

test.each([
  [{ "go.mod": "", "main.go": GO }, ["go run ."]],
  [{ "go.mod": "", "cmd/api/main.go": GO }, ["go run ./cmd/api"]],
  [{ "go.mod": "", "main.go": "package main\nfunc main() {}" }, []],
  [{ "main.go": GO, Makefile: "run:\n\tgo run . -debug", Procfile: "web: bin/shop\nclock: bin/clock" }, ["make run"]],
  [{ Makefile: "dev:\n\t./shop --debug", Procfile: "web: bin/shop" }, ["make dev"]],
  [{ Makefile: "run:\n\t./convert" }, []],
  [
    { Makefile: "run:\n\tpython manage.py runserver 0:8000", "manage.py": "", Procfile: "worker: celery" },
    ['python3 manage.py runserver "127.0.0.1:$PORT"'],
  ],
  [
    { "app/main.py": "app = FastAPI()", "uv.lock": "" },
    ['uv run python3 -m uvicorn app.main:app --reload --port "$PORT"'],
  ],
  [{ "app.py": "from flask import Flask" }, ['python3 -m flask run --debug --port "$PORT"']],
  [{ "pom.xml": "spring-boot-starter-web" }, ["./mvnw spring-boot:run"]],
])("the application of %j starts with %j", (files, commands) => {
  expect(ownServices(drafted(files))).toEqual(commands);
});

test("Go and Spring get the slot's port in their own variable", () => {
  expect(drafted({ "main.go": GO }).services.web?.env).toEqual({ HTTP_PORT: "${PORT}" });
  expect(drafted({ "pom.xml": "spring-boot-starter-web" }).services.web?.env).toEqual({ SERVER_PORT: "${PORT}" });
});

test.each([
  [{ build: { context: "docker/php" }, volumes: [".:/var/www"] }, "php worker.php"],
  [
    { build: { context: "docker/php" }, volumes: [".:/var/www"], working_dir: "/var/www/api" },
    "cd ./api\nphp worker.php",
  ],
  [{ build: { context: "docker/php" }, volumes: ["./api:/srv"], working_dir: "/srv" }, "cd ./api\nphp worker.php"],
  [{ build: { context: "api", dockerfile: "../docker/php/Dockerfile" } }, "cd ./api\nphp worker.php"],
])("the container %j starts in the project's folder", (service, command) => {
  const files = {
    "docker/php/Dockerfile": "FROM php\nCOPY php.ini /etc/",
    "docker/php/php.ini": "",
    "api/composer.json": {},
  };
  expect(ownServices(drafted({ ...files, ...compose({ worker: { ...service, command: "php worker.php" } }) }))).toEqual(
    [command],
  );
});

test.each([
  ["npx commitlint --from origin/main", true],
  ["yarn commitlint", true],
  ["jest --changedSince=main", true],
  ["eslint .", false],
])("a step that runs %s gives the copies git: %s", (step, git) => {
  expect(drafted(job([step, "jest"])).ephemeral.git).toBe(git);
});

test.each([
  [
    ["uv sync --all-extras --group test", "uv run pytest"],
    { "uv.lock": "" },
    "uv sync --frozen --inexact --all-extras --group test",
  ],
  [
    ["poetry install --with dev", "poetry run pytest"],
    { "poetry.lock": "" },
    "poetry install --no-interaction --with dev",
  ],
  [["hatch run test:pip install django", "hatch run test:run"], {}, "hatch run test:pip install django"],
  [["mix do deps.get, deps.compile", "mix test"], { "mix.lock": "" }, "mix deps.get"],
  [["pip install django", "pytest"], {}, undefined],
])("of the steps %j, setup runs what installs into the project", (steps, files, command) => {
  const { setup, tasks, ci } = drafted({ ...files, ...job(steps) });
  expect([setup.tasks.map((id) => tasks[id]?.command), ci]).toEqual([command ? [command] : [], steps.slice(1)]);
});

test("only the scripts that have a use for a slot get a task", () => {
  const kept = {
    build: "tsc",
    lint: "eslint .",
    test: "jest",
    "test:e2e": "jest e2e",
    "db:seed": "node seed.js",
    shell: "psql",
  };
  const others = {
    release: "np",
    clean: "rm -rf dist",
    "lint:fix": "eslint --fix",
    "test:watch": "jest --watch",
    "db:up": "docker compose up -d",
  };
  const { draft, leftOut } = drafted({ ...scripts({ ...kept, ...others }), ...compose({ db: { image: "postgres" } }) });
  expect(draft.tasks).toEqual(Object.keys(kept).map((name) => `task.${name}`));
  expect(leftOut).toMatchObject([{ kind: "script", name: "test:e2e", does: "test" }]);
});

test.each([
  [
    { ...scripts({ test: "jest" }), Makefile: "test:\n\tnpm test -- --all" },
    "test-command",
    ["npm run test", "make test"],
  ],
  [{ "main.go": GO, Makefile: "dev:\n\tair\nrun:\n\tgo run ." }, "dev-command", ["make dev", "make run"]],
  [
    {
      "docker/compose.mysql.yml": { services: { db: { image: "mysql" } } },
      "docker/compose.postgres.yml": { services: { db: { image: "postgres" } } },
    },
    "compose",
    ["docker/compose.mysql.yml", "docker/compose.postgres.yml"],
  ],
])("%j is a question for --%s", (files, flag, values) => {
  const { questions, said } = drafted(files);
  expect(questions).toMatchObject([{ flag, choices: values.map((value) => ({ value })) }]);
  expect(said).toContain(`--${flag}`);
  const answered = drafted(files, { choices: { [flag]: values[1] } });
  expect([answered.questions, answered.text]).toEqual([
    [],
    expect.stringContaining(flag === "compose" ? "postgres" : values[1]!),
  ]);
});

test("a command that the user gives is used, though nothing is known of it", () => {
  const draft = drafted({}, { choices: { "dev-command": "./serve --port 4100", "test-command": "./suite" } });
  expect([draft.ci, ownServices(draft), draft.ports.web]).toEqual([["./suite"], ["./serve --port $PORT"], 4100]);
});

test.each([
  ['cov = "run --cov"\nrun = "pytest {args:tests}"', 0, ["hatch run test:cov"]],
  ['cov = ["- rm -rf data", "pytest"]', 1, ["hatch run test:cov"]],
  ['cov = ["pytest", "twine upload dist/*"]', 0, []],
  ["cov = [", 1, ["hatch run test:cov"]],
])("hatch's script %j gives %i causes for a copy, and the steps %j", (script, causes, commands) => {
  const { inCopy, tasks } = drafted({
    "pyproject.toml": `[tool.hatch.envs.test.scripts]\n${script}`,
    ...job(["hatch run test:cov"]),
  });
  const imported = Object.entries(tasks).flatMap(([id, { command }]) => (id.startsWith("task.ci:") ? command : []));
  expect([inCopy.length, imported]).toEqual([causes, commands]);
});
