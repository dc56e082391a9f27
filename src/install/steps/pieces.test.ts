import { expect, test } from "vitest";
import { repositoryOf } from "../../../tests/framework/install-fixture.js";
import { Repository } from "../files/repository.js";
import { Recipes } from "../recipes/recipes.js";
import { shellOfTemplate } from "../shell/options.js";
import { isWork } from "./kinds.js";
import { readStep } from "./pieces.js";
import { plainStep } from "./step.js";

const SCRIPTS = { e2e: "playwright install --with-deps && playwright test" };

function read(script: string) {
  const recipes = new Recipes(new Repository(repositoryOf({ "package.json": { scripts: SCRIPTS } })));
  const { pieces, skipped } = readStep(recipes, { ...plainStep(script), shell: shellOfTemplate("bash -e {0}") });
  return { kept: pieces.filter(isWork).map((piece) => piece.script), leftOut: skipped.map(({ name }) => name) };
}

test.each<[string, string[]]>([
  ["npm ci && docker compose up -d && jest", ["jest"]],
  ["until pg_isready; do sleep 1; done\njest", ["jest"]],
  ["docker compose up -d\nsleep 10\njest", ["jest"]],
  ["npm ci\ngit clean -fdx", ["git clean -fdx"]],
])("the set-up is cut from %j", (script, kept) => {
  expect(read(script)).toEqual({ kept, leftOut: [] });
});

test.each<[string, string[]]>([
  ["npm ci > log", ["npm ci > log"]],
  ["git clean -fdx\nnpm ci", ["git clean -fdx", "npm ci"]],
  ["timeout 1 sleep 5", ["timeout 1 sleep 5"]],
  ["redis-cli expire a 1\nsleep 2\njest", ["redis-cli expire a 1", "sleep 2", "jest"]],
  ["nc -z localhost 9999 && exit 1\njest", ["nc -z localhost 9999 && exit 1\njest"]],
  ["trap 'rm -r \"$d\"' EXIT\nd=$(mktemp -d)\njest", ["trap 'rm -r \"$d\"' EXIT\nd=$(mktemp -d)\njest"]],
])("nothing is cut from %j, because the rest depends on it", (script, kept) => {
  expect(read(script)).toEqual({ kept, leftOut: [] });
});

test.each<[string, string[], string]>([
  ["npm run e2e", ["playwright test"], "`playwright install --with-deps`"],
  ["jest && codecov", ["jest"], "`codecov`"],
  ["trap 'docker rm -f db; rm .env' EXIT\njest", ["trap 'true; rm .env' EXIT\njest"], "`docker rm -f db`"],
])("one command of %j is left out", (script, kept, name) => {
  expect(read(script)).toEqual({ kept, leftOut: [name] });
});

test.each(["id=$(docker ps -q)\njest $id", "curl -O https://example.test/a\njest", "if docker ps; then jest; fi"])(
  "%j is left out whole, because the rest needs what acts outside",
  (script) => {
    const { kept, leftOut } = read(script);
    expect([kept, leftOut.length]).toEqual([[], 1]);
  },
);
