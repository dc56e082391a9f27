import { describe, expect, test } from "vitest";
import { drafted, job, scripts } from "../../../tests/framework/install-drafts.js";

const workflow = (jobs: object, name = "ci", on: unknown = "push") => ({
  [`.github/workflows/${name}.yml`]: { on, jobs },
});
const runs = (...lines: string[]) => ({ steps: lines.map((run) => ({ run })) });
const matrixOf = (matrix: unknown, steps: (string | object)[], more = {}) =>
  drafted(job(steps, { strategy: { matrix }, ...more }));
const postgres = (env: object, port = 5432) => ({
  services: { db: { image: "postgres", env, ports: [`${port}:5432`] } },
});

describe("a matrix", () => {
  test.each([
    [{ node: [20, 22], group: ["a", "b"] }, "jest ${{ matrix.group }}", ["jest a", "jest b"], ["node=20"]],
    [{ part: [1, 2, 3] }, "mix test ${{ matrix.part }}", ["mix test 1", "mix test 2", "mix test 3"], []],
    [{ x: [0, 1] }, "jest ${{ matrix.x }}", ["jest 0", "jest 1"], []],
    [{ suite: ["v1", "v2"] }, "jest ${{ matrix.suite }}", ["jest v1", "jest v2"], []],
    [{ env: ["py311", "py312", "docs"] }, "tox -e ${{ matrix.env }}", ["tox -e py311", "tox -e docs"], ["env=py312"]],
    [{ php: ["8.2", "8.3"] }, "php${{ matrix.php }} artisan test", ["php artisan test"], ["php=8.2"]],
    [{ os: ["windows-latest", "ubuntu-latest"] }, "jest", ["jest"], ["os=windows-latest"]],
    [{ shard: ["1/2", "2/2"] }, "jest --shard ${{ matrix.shard }}", ["jest"], []],
    [{ t: '${{ fromJSON(\'["a","b"]\') }}' }, "jest ${{ matrix.t }}", ["jest a", "jest b"], []],
    [
      {
        t: [
          { name: "x", run: "a" },
          { name: "y", run: "b" },
        ],
      },
      "jest ${{ matrix.t.run }}",
      ["jest a", "jest b"],
      [],
    ],
    [{ n: [1, 2] }, 'jest --shard="${{ matrix.n }}/2" --ci', ["jest --ci"], []],
    [{ n: [1] }, 'jest --shard="$N/2"', ['set +uo pipefail\njest --shard="$N/2"'], []],
    [{ include: [{ t: "a" }, { t: "b" }] }, "jest ${{ matrix.t }}", ["jest a", "jest b"], []],
    [{ t: ["a"], include: [{ t: "b" }] }, "jest ${{ matrix.t }}", ["jest a", "jest b"], []],
    [{ node: [18, 20] }, "jest ${{ strategy.job-index }}", ["jest 0", "jest 1"], []],
  ])("%j with %s", (matrix, step, commands, left) => {
    const { ci, leftOut } = matrixOf(matrix, [step], { "runs-on": "${{ matrix.os }}" });
    expect([ci, leftOut.map(({ name }) => name)]).toEqual([commands, left]);
  });

  test("every include that fits a combination applies", () => {
    const include = [
      { db: "pg", cache: "redis:7" },
      { db: "pg", image: "postgres:16" },
    ];
    const services = { a: { image: "${{ matrix.cache }}" }, b: { image: "${{ matrix.image }}" } };
    expect(matrixOf({ db: ["pg"], include }, ["jest"], { services }).services).toMatchObject({
      a: { preset: "redis" },
      b: { preset: "postgres", version: "16" },
    });
  });

  test("of versions, the one that also lints is taken, and none that may fail", () => {
    const steps = ["jest ${{ matrix.node }}", { run: "eslint .", if: "matrix.node != 22" }];
    const more = { "continue-on-error": "${{ matrix.node == 24 }}" };
    expect(matrixOf({ node: [20, 22, 24] }, steps, more).ci).toEqual(["jest 20", "eslint ."]);
  });

  test.each([[{ run: "jest ${{ matrix.group }}" }], [{ run: "jest", env: { GROUP: "${{ matrix.group }}" } }]])(
    "that another job computes is listed, and no part of it passes for the whole: %j",
    (step) => {
      const { ci, leftOut } = matrixOf({ group: "${{ fromJSON(needs.plan.outputs.groups) }}" }, [step, "ava"]);
      expect([ci, leftOut.map(({ kind }) => kind)]).toEqual([["ava"], ["step", "matrix"]]);
    },
  );

  test("parts beyond the limit are listed", () => {
    const { ci, leftOut } = matrixOf({ part: Array.from({ length: 34 }, (_, at) => at + 1) }, [
      "jest ${{ matrix.part }}",
    ]);
    expect([ci.length, leftOut.map(({ name }) => name)]).toEqual([32, ["part=33, 34"]]);
  });
});

describe("a job beside the tests", () => {
  test.each([
    ["e2e", runs("npx playwright install", "npx playwright test"), ["npx playwright test"]],
    ["types", runs("npm ci", "npx tsc"), ["npx tsc"]],
    ["again", runs("npm ci", "jest"), []],
    ["named", { steps: [{ name: "Run the contract tests", run: "node contracts.js" }] }, ["node contracts.js"]],
    ["retried", { steps: [{ uses: "nick-fields/retry@v3", with: { command: "ava" } }] }, ["ava"]],
    [
      "logged",
      runs("ava > /tmp/ava.log || cat /tmp/ava.log"),
      ['set +uo pipefail\nava > "$TMPDIR/ava.log" || cat "$TMPDIR/ava.log"'],
    ],
    ["test-schema", { ...postgres({}), ...runs("php artisan migrate") }, ["php artisan migrate"]],
    ["storage", runs("npm test -- db"), ["npm test -- db"]],
    ["pushed", { if: "github.event_name == 'push'", ...runs("ava") }, ["ava"]],
  ])("%s is taken", (name, other, commands) => {
    const files = {
      ...workflow({ test: runs("jest"), [name]: other }, "ci", ["push", "pull_request"]),
      "package.json": { devDependencies: { typescript: "5" } },
    };
    const { ci, leftOut } = drafted(files);
    expect([ci, leftOut.filter(({ kind }) => kind === "job")]).toEqual([["jest", ...commands], []]);
  });

  test.each([
    ["lint", runs("pip install ruff", "ruff check ."), "it starts ruff, which is not among"],
    ["release", runs("ava", "npm publish"), "not there to check a change"],
    ["logged", { env: { LOG: "/tmp/ava.log" }, ...runs("ava > /tmp/ava.log") }, "outside the project"],
    ["waiting", runs("sudo make-it > /tmp/done", "test -f /tmp/done", "ava"), "it needs its step `sudo"],
    ["weekly", { if: "github.event_name == 'schedule'", ...runs("ava") }, "its condition is false"],
    ["remote", { uses: "acme/shared/.github/workflows/test.yml@v1" }, "cannot be read here"],
    ["loop", { uses: "./.github/workflows/ci.yml" }, "cannot be read here"],
    ["image", runs("docker run --rm shop migrate", "ava"), "it needs its step `docker run"],
    [
      "other",
      { steps: [{ uses: "actions/checkout@v4", with: { repository: "acme/sdk" } }, { run: "ava" }] },
      "it needs its step",
    ],
    ["packed", { steps: [{ uses: "actions/download-artifact@v4" }, { run: "ava" }] }, "the files of a job"],
  ])("%s is listed", (name, other, reason) => {
    const { ci, leftOut } = drafted(workflow({ test: runs("jest"), [name]: other }));
    expect(ci).toEqual(["jest"]);
    expect(leftOut).toMatchObject([{ kind: "job", name, reason: expect.stringContaining(reason) }]);
  });

  test("one that builds comes before those that wait for it", () => {
    const e2e = { needs: "build", steps: [{ uses: "actions/download-artifact@v4" }, { run: "ava" }] };
    const files = {
      ...workflow({ e2e, test: runs("jest"), build: runs("npm run build") }),
      ...scripts({ build: "tsc" }),
    };
    expect(drafted(files).ci).toEqual(["jest", "npm run build", "ava"]);
    const stages = {
      ".gitlab-ci.yml": { test: { script: "jest" }, build: { stage: "build", script: "npm run build" } },
    };
    expect(drafted({ ...stages, ...scripts({ build: "tsc" }) }).ci).toEqual(["npm run build", "jest"]);
  });

  test("one that needs an image comes last, and is listed if no engine answers", () => {
    const files = workflow({
      sso: { services: { idp: { image: "acme/idp" } }, ...runs("ava") },
      test: { ...postgres({}), ...runs("jest") },
    });
    expect(drafted(files).ci).toEqual(["jest", "ava"]);
    expect(drafted(files, { machine: { hasEngine: false } })).toMatchObject({
      ci: ["jest"],
      leftOut: [{ name: "sso" }],
    });
  });

  test("a script that finds the project from its own path is understood", () => {
    const script = 'ROOT="$(cd "$(dirname "$0")/.." && pwd)"\nrm -rf "$ROOT/out"\njest';
    const { ci, leftOut, inCopy } = drafted({ ...job(["bash bin/test.sh"]), "bin/test.sh": script });
    expect([ci, leftOut, inCopy.length]).toEqual([["bash bin/test.sh"], [], 1]);
    const above = drafted({ ...job(["bash bin/test.sh"]), "bin/test.sh": script.replace("/..", "/../..") });
    expect(above.ci).toEqual([]);
  });

  test("another CI system is listed", () => {
    expect(drafted({ ...job(["jest"]), ".circleci/config.yml": "" }).leftOut).toMatchObject([
      { name: "CircleCI", does: "test" },
    ]);
  });
});

describe("the servers of several jobs", () => {
  test("one PostgreSQL gets the users, databases and ports of all", () => {
    const { services, usualPorts, ports, ci } = drafted(
      workflow({
        test: { ...postgres({ POSTGRES_PASSWORD: "a", POSTGRES_DB: "one" }), ...runs("jest") },
        more: {
          ...postgres({ POSTGRES_USER: "clerk", POSTGRES_PASSWORD: "b", POSTGRES_DB: "two" }, 6543),
          ...runs("ava"),
        },
      }),
    );
    expect(Object.keys(services)).toEqual(["db"]);
    expect(services.db?.settings).toMatchObject({
      database: "one",
      databases: ["two"],
      setup: expect.stringContaining("clerk"),
    });
    expect(usualPorts.db ?? [ports.db]).toEqual([5432, 6543]);
    expect(ci).toEqual(["jest", "nixfied svc db reset", "ava"]);
  });

  test("each part of a matrix of databases requires only its own", () => {
    const include = [
      { db: "postgres", image: "postgres:16" },
      { db: "mysql", image: "mysql:8" },
      { db: "sqlite", image: "" },
    ];
    const { tasks } = matrixOf({ include }, ["jest ${{ matrix.db }}"], {
      services: { db: { image: "${{ matrix.image }}" } },
    });
    expect(
      Object.values(tasks)
        .map(({ command, requirements }) => [command, requirements.services])
        .sort(),
    ).toEqual([
      ["jest postgres", ["db"]],
      ["jest sqlite", []],
      ["unset DB_PORT\njest mysql", ["db-mysql"]],
    ]);
  });

  test("a job for another database does not get the variables that lead to that of development", () => {
    const web = {
      image: "python",
      volumes: [".:/app"],
      command: "./serve",
      environment: { DB: "postgres", DB_HOST: "pg", DB_PORT: 5432, DB_NAME: "shop" },
    };
    const mysql = { services: { my: { image: "mysql" } }, env: { DB_NAME: "own" } };
    const { ci } = drafted({
      "compose.yaml": { services: { pg: { image: "postgres" }, web } },
      ...job(["pytest"], mysql),
    });
    expect(ci).toEqual(["unset DB DB_HOST DB_PORT\npytest"]);
  });

  test("an application that two jobs start is one service, and is stopped before its data goes", () => {
    const steps = (suite: string) => ({ ...postgres({}), ...runs("node server.js &", `jest ${suite}`) });
    const { ci, draft } = drafted(workflow({ test: steps("a"), more: steps("b") }));
    expect([ci, draft.services]).toEqual([
      ["jest a", "nixfied svc app stop\nnixfied svc db reset", "jest b"],
      ["db", "app"],
    ]);
  });
});

describe("nothing is skipped without a word", () => {
  const unit = { unit: { script: "jest" } };
  test.each([
    ["ci/*.yml", ["jest", "ava"]],
    ["ci/**.yml", ["jest", "mocha", "ava"]],
    [{ local: "/ci/**/*.yml" }, ["jest", "mocha"]],
  ])("GitLab's include %j", (include, commands) => {
    const files = { "ci/one.yml": { a: { script: "ava" } }, "ci/deep/two.yml": { b: { script: "mocha" } } };
    expect(drafted({ ...files, ".gitlab-ci.yml": { include, ...unit } }).ci.toSorted()).toEqual(commands.toSorted());
  });

  test("a rule of GitLab gives its variables, and another rule's are listed", () => {
    const rules = [
      { if: '$CI_COMMIT_BRANCH == "main"', variables: { SUITE: "all" } },
      { if: '$CI_PIPELINE_SOURCE == "merge_request_event"', variables: { SUITE: "quick" } },
    ];
    const { tasks, leftOut } = drafted({ ".gitlab-ci.yml": { unit: { rules, script: "jest" } } });
    expect([tasks["task.ci:jest"]?.env.SUITE, leftOut.map(({ name }) => name)]).toEqual(["quick", ["SUITE=all"]]);
  });

  const guarded = 'if [ "$API" = true ]; then ava; fi';
  test.each([
    [job(["jest", { run: guarded, env: { API: "${{ steps.c.outputs.api }}" } }]), "without API"],
    [job(["jest"], { env: { ONLY: "${{ needs.plan.outputs.only }}" } }), "without ONLY"],
    [job(["jest", { run: guarded, env: { API: "${{ secrets.API }}" } }]), "decides by API"],
    [job(["jest", 'if [ "${{ github.event_name }}" = push ]; then ava; fi']), "decides by github.event_name"],
    [job(["npm install --no-save ./compat", "jest"]), "it adds a package"],
    [
      job(["pip install ${{ matrix.orm }}", "pytest"], { strategy: { matrix: { orm: ["a", "b"] } } }),
      "matrix part orm=b",
    ],
    [workflow({ test: runs("pytest"), oldest: runs("pip install -r oldest.txt", "pytest") }), "the job oldest"],
    [job(["jest", { uses: "acme/jest-coverage-report-action@v2" }]), "jest-coverage"],
    [workflow({ test: runs("jest"), shared: { uses: "acme/ci/.github/workflows/node.yml@v1" } }), "the job shared"],
    [{ ".gitlab-ci.yml": { ...unit, backend: { trigger: { include: "b.yml" } } } }, "the job backend"],
    [{ ...scripts({ test: "jest" }), "apps/api/pyproject.toml": "", "apps/api/tests/test_a.py": "" }, "apps/api"],
    [{ ".gitlab-ci.yml": { include: "gone.yml", ...unit } }, "gone.yml"],
    [{ ...job(["jest"]), ".github/workflows/more.yml": "jobs: [" }, "more.yml"],
  ])("%j lists %s", (files, words) => {
    const lines = drafted(files).warnings.filter((line) => line.includes("is left out of ci"));
    expect(lines).toContainEqual(expect.stringContaining(words));
  });
});

test("a server that a job starts is one service, with the port in its code", () => {
  const { services, ports } = drafted({
    ...job(["npm start &", "sleep 5", "npm test"]),
    ...scripts({ start: "node server.js", test: "node --test" }),
    "server.js": 'require("http").createServer().listen(process.env.PORT || 3000)',
    "e2e.test.js": 'fetch("http://127.0.0.1:3000")',
  });
  expect([Object.keys(services), ports]).toEqual([["app"], { app: 3000 }]);
});

describe("a check that two jobs run", () => {
  test("runs again with other variables", () => {
    const steps = (MODE: string) => ({ steps: [{ run: "eslint .", env: { MODE } }, { run: `jest ${MODE}` }] });
    const { ci } = drafted(workflow({ a: steps("loose"), b: steps("strict") }));
    expect(ci).toEqual(["eslint .", "jest loose", "eslint .", "jest strict"]);
  });

  test("runs again after a step that may have changed the files", () => {
    const { ci } = drafted(workflow({ a: runs("eslint .", "ava"), b: runs("node generate.js", "eslint .", "jest") }));
    expect(ci.filter((command) => command === "eslint .")).toHaveLength(2);
  });
});
