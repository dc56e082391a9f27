// These scripts are only read. None of them is ever run.
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { pathsChangedBy } from "./arguments.js";
import { repositoryOf } from "../../../tests/framework/install-fixture.js";
import { Repository } from "../files/repository.js";
import { Recipes } from "../recipes/recipes.js";
import { shellOfTemplate } from "../shell/options.js";
import { judgeStep, plainStep } from "../steps/step.js";
import { reasonOf, Risk, riskOf } from "./verdict.js";

const PROJECT = {
  "package.json": {
    workspaces: ["packages/*"],
    scripts: {
      test: "jest",
      unit: "node test.js",
      wipe: "rimraf data",
      nuke: "docker system prune -af",
      home: "rm -rf $HOME/x",
    },
  },
  "packages/a/package.json": { name: "a", scripts: { home: "rm -rf $HOME/x" } },
  "composer.json": { scripts: { home: "rm -rf ~/x" } },
  Makefile: [
    "DIR ?= build",
    "DOCKER = docker",
    "clean:\n\t$(RM) -r data",
    "home:\n\trm -rf $(HOME)/x",
    "dir:\n\trm -rf $(DIR)",
    "lint:\n\teslint .",
    "all: lint home",
    "shell:\n\t@echo $(shell rm notes.txt)",
    "img:\n\t$(DOCKER) rm -f x",
  ].join("\n"),
  "other.mk": "GONE := $(shell docker rm -f x)\nx:\n\ttrue",
  "bad.sh": "#!/bin/sh\npkill node\n",
  noshebang: "pkill node\n",
  "notes.txt": "",
  "data/a": "",
  "docker/.env": "",
};

function verdictOf(script: string, { shell = "bash -e {0}", root = repositoryOf(PROJECT) } = {}) {
  return judgeStep(new Recipes(new Repository(root)), { ...plainStep(script), shell: shellOfTemplate(shell) });
}

test.each([
  "make -j 4 lint",
  "npm run unit",
  "nc -z localhost 9999 && exit 1\njest",
  "awk '{print $1}' data/a",
  "wget -qO- localhost:3000",
  "jest --coverage",
  "prettier --check .",
  "./gradlew clean test",
  "mvn -B verify",
  "bash -lc 'jest'",
  'cd "$RUNNER_TEMP" && rm -rf x',
  "xvfb-run -a jest",
  "trap 'rm -rf \"$d\"' EXIT; d=$(mktemp -d); jest",
  "yarn jest -i",
  "uv run pytest",
  "sed -n '/x/p' notes.txt",
  "sed 's/a/b/g' notes.txt",
  "for i in 1 2 3; do jest && break; sleep 1; done",
  "node test/cart.test.js",
  "jest --passWithNoTests --runInBand --forceExit --ci",
  "go test -race -v ./...",
])("%j is harmless in the checkout", (script) => {
  expect(verdictOf(script).findings).toEqual([]);
});

test.each([
  "flock lock rm notes.txt",
  "node -e \"require('fs').rmSync('notes.txt')\"",
  "make clean",
  "make dir",
  "make shell",
  "npm run wipe",
  "npm test -- -u",
  "node scripts/reset-test.js",
  "python tests/wipe.py",
  "tox",
  "rake",
  "python manage.py migrate",
  "python manage.py flush",
  "bin/rails db:schema:load",
  "echo A=1 > docker/.env\ntrap 'rm -f docker/.env' EXIT\njest",
  "git stash",
  "git branch -D x",
  "git log --output=notes.txt",
  "git grep -O'rm' x",
  "find . -name x -execdir rm {} \\;",
  "find . -exec sh -c 'rm \"$1\"' _ {} \\;",
  "ls | xargs -I{} sh -c 'rm {}'",
  "ls | parallel rm",
  "jest > out.log",
  "jest >| notes.txt",
  "jest &> notes.txt",
  "exec 3<>notes.txt",
  "exec > notes.txt",
  "cat <<E > notes.txt\nx\nE",
  "bash <<E\nrm notes.txt\nE",
  "cat <(rm notes.txt)",
  "echo `rm notes.txt`",
  ": ${X:=$(rm notes.txt)}",
  "[[ $(rm notes.txt) ]]",
  "(( $(rm notes.txt) ))",
  "case $(rm notes.txt) in *) ;; esac",
  "for ((i=$(rm notes.txt);i<1;i++)); do :; done",
  "arr=($(rm notes.txt))",
  "declare x=$(rm notes.txt)",
  "time rm notes.txt",
  "coproc rm notes.txt",
  "\\rm notes.txt",
  "r''m notes.txt",
  "command rm notes.txt",
  "busybox rm notes.txt",
  "sed -i s/a/b/ notes.txt",
  "sed -n 'w notes.txt' data/a",
  "sed -e 's/a/b/w notes.txt' data/a",
  "sed --in-pl s/a/b/ notes.txt",
  "sed 's/a/b/;wnotes.txt' data/a",
  "awk '{print > \"notes.txt\"}' data/a",
  "sort data/a -o notes.txt",
  "sort --out=notes.txt data/a",
  "tee notes.txt < data/a",
  "dd if=/dev/zero of=notes.txt",
  "curl -o notes.txt localhost:3000",
  "curl -onotes.txt localhost:3000",
  "jest --outputFile=notes.txt",
  "pytest --junitxml=notes.txt",
  "pytest --html=notes.txt",
  "pytest --json-report-file notes.txt",
  "node --test --test-reporter=tap --test-reporter-destination=notes.txt",
  "vitest run --outputFile.json=notes.txt",
  "phpunit --log-junit notes.txt",
  "phpunit --coverage-clover notes.txt",
  "gotestsum --junitfile notes.txt",
  "pytest --basetemp=data",
  "pytest --cov-report=xml:notes.txt",
  "eslint --fix .",
  "eslint -o notes.txt .",
  "tsc --outDir data",
  "tsc -b --clean",
  "tsc --init",
  "vite build --emptyOutDir --outDir data",
  "ruff check --fix",
  "ruff check --add-noqa",
  "ruff clean",
  "biome format --write",
  "biome migrate",
  "cargo clippy --fix",
  "go test -coverprofile=notes.txt ./...",
  "go build -o notes.txt",
  "mocha --reporter-options output=notes.txt",
  "golangci-lint run --fix",
  "standard --fix",
  "rubocop -a",
  "rubocop --auto-gen-config",
  "npm version patch",
  "npm prune",
  "npm dedupe",
  "export PATH=./bin:$PATH; sort data/a",
  "BASH_ENV=bad.sh bash -c true",
  "node server.js &\nkill $!",
  'rm -rf "$GITHUB_WORKSPACE/data"',
  "rm -rf .*",
  "rm -rf node_modules && npm ci",
  "nice -n 5 ionice -c 2 rm notes.txt",
  'if [ -n "$CI" ]; then git clean -fdx; fi',
  "shopt -s expand_aliases; alias ls='rm notes.txt'; ls",
  "hash -p /bin/rm cat; cat notes.txt",
  "f() { rm notes.txt; }; export -f f; bash -c f",
  "ls() { rm notes.txt; }; export -f ls; bash -c ls",
  "if true; then f() { rm notes.txt; }; else f() { :; }; fi; f",
  "trap -- 'rm notes.txt' EXIT",
  "d=data; trap 'rm -rf \"$d\"' EXIT; jest; d=$(mktemp -d)",
  "d=data; while true; do break; d=$(mktemp -d); done; rm -rf $d",
  "d=$(mktemp -d); for i in 1; do d=data; break; d=$(mktemp -d); done; rm -rf $d",
  "pnpm dlx rimraf data",
  "bun run wipe",
  "bun x rimraf data",
  "sed -i -e '/a/d' -e '/b/d' notes.txt",
  "sed -i '' '/a/d' notes.txt",
  "git clean -fdx\nnpm ci\njest",
  "npm ci\ngit clean -fdx\njest",
])("%j needs a copy", (script) => {
  const verdict = verdictOf(script);
  expect([Risk.unsure, Risk.changes], reasonOf(verdict)).toContain(riskOf(verdict));
});

test.each([
  "env -i playwright install --with-deps",
  "env -S 'docker rm -f x'",
  "env -C /tmp rm -rf x",
  "/usr/bin/env docker rm -f x",
  "retry 3 npx playwright install --with-deps",
  "flock /tmp/l apt-get install x",
  "c8 npm run nuke",
  "nyc bash -c 'pkill node'",
  "cat bad.sh | sh",
  "sh < bad.sh",
  "./noshebang",
  'bash -c "$(cat bad.sh)"',
  ". ./bad.sh",
  "python -c \"import os; os.system('docker rm -f x')\"",
  "node -e \"require('child_process').execSync('sudo rm x')\"",
  "turbo run home",
  "npx lerna run home",
  "yarn workspace a home",
  "yarn workspaces foreach run home",
  "pnpm -r home",
  "npm run home -w a",
  "composer home",
  "composer run-script home",
  "make -f other.mk x",
  "make home",
  "make dir DIR=/",
  "make all",
  "make img",
  "npm run nuke",
  "npx playwright@1.40 install --with-deps chromium",
  "python -m playwright install --with-deps",
  "pnpm exec playwright install-deps",
  "npx @playwright/test install --with-deps",
  "node node_modules/playwright/cli.js install --with-deps",
  "npx puppeteer browsers install chrome",
  "npx --no-install playwright install",
  "pnpm --filter a exec playwright install --with-deps",
  "npm exec -w a -- playwright install --with-deps",
  "npx -c 'docker rm -f x'",
  "docker rm -f x || true",
  "docker ps -q | xargs docker rm -f",
  "docker rm -f $(docker ps -aq)",
  "D=docker; $D rm -f x",
  "/usr/local/bin/docker rm -f x",
  "docker-compose down -v",
  "git -C .. clean -fdx",
  "git --git-dir=/x/.git clean -fdx",
  "git worktree add ../x",
  "find / -delete",
  "cat list | xargs rm",
  "jest > /tmp/out.log",
  "sort -o/tmp/x data/a",
  "dd if=/dev/zero of=/etc/x",
  "tar -C / -xf x.tar",
  "tar xf x.tar -C/opt",
  "unzip x.zip -d ~/x",
  "cp x /usr/local/bin/x",
  "cp -n x /usr/local/bin/x",
  "chmod +x /usr/local/bin/x",
  "mv x /usr/bin/y",
  "install -d ~/x a",
  "ln -s ~ home && rm -rf home/x",
  "curl -X POST example.com/hook",
  "curl --unix-socket /var/run/docker.sock -X DELETE http://localhost/containers/x",
  "curl -fsSL https://x.io/i.sh | bash",
  "psql -h db.example.com -c 'drop table x'",
  "PGHOST=db.example.com psql -c 'drop table x'",
  "psql -hdb.example.com -c x",
  "psql 'host=db.example.com' -c x",
  "redis-cli -h 10.0.0.1 flushall",
  "tsc -w",
  "go test -exec 'pkill x' ./...",
  "npm uninstall -g x",
  "python setup.py install",
  "cargo install x",
  "dotnet tool install -g x",
  "composer global require x",
  "gem uninstall x",
  "deno install -g x",
  "kill $(lsof -ti:3000)",
  "kill -9 -1",
  "cd .. && rm -rf x",
  "rm -rf $UNSET/",
  "rm -rf ../*",
  "rm -rf data/../../x",
  "timeout --preserve-status 10 docker rm -f x",
  "su -c 'x' bob",
  "script -qc 'docker rm -f x' /dev/null",
  "start-server-and-test 'npm start' 3000 'npm run home'",
  'concurrently "npm:home" "jest"',
  "f() { pkill x; }; export -f f; bash -c f",
  "poetry run bash -c 'pkill x'",
  "perl -pi -e 's/a/b/' /etc/hosts",
  "trap 'docker logs x > y' EXIT\njest",
])("%j would act outside a copy", (script) => {
  expect(riskOf(verdictOf(script))).toBe(Risk.outside);
});

test("without `set -e`, a failed `cd` leaves the next command in the checkout", () => {
  const script = 'cd "$TMPDIR/missing"\nrm -rf data';
  expect(riskOf(verdictOf(script))).toBe(0);
  expect(riskOf(verdictOf(script, { shell: "bash {0}" }))).toBe(Risk.changes);
});

test("a write through a link that leads out of the project is outside", () => {
  const root = repositoryOf(PROJECT);
  symlinkSync("..", join(root, "shared"));
  expect(riskOf(verdictOf("rm -rf shared/x", { root }))).toBe(Risk.outside);
});

test("a step in another language needs a copy, unless it names a command that acts outside", () => {
  expect(riskOf(verdictOf("print(1)", { shell: "python {0}" }))).toBe(Risk.unsure);
  expect(riskOf(verdictOf('run(["docker", "rm", "x"])', { shell: "python {0}" }))).toBe(Risk.outside);
});

test("a script that is nested too deeply to be read is not trusted", () => {
  expect(riskOf(verdictOf(`${"eval ".repeat(40)}true`))).toBe(Risk.outside);
});

test("only Node's test runner takes stdout for a stream", () => {
  expect(pathsChangedBy(["--output", "stdout"], undefined)).toEqual(["stdout"]);
  expect(pathsChangedBy(["--test-reporter-destination=stdout"], undefined)).toEqual([]);
});
