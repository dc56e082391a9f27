import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { withDir } from "tmp-promise";
import { expect, test } from "vitest";
import { GitIgnored } from "./git-ignored.js";

const SET_UP = `
  commit() { git add -A; git -c user.name=a -c user.email=a@example.test commit -qm Start; }
  git init -q lib; (cd lib; echo '*.pyc' > .gitignore; commit)
  mkdir app; cd app; printf '*.log\\nvendor\\n' > .gitignore; cp -r . ../plain
  git init -q; mkdir real; ln -s real link; touch kept.log; git add -f kept.log
  git -c protocol.file.allow=always submodule -q add ../lib lib; git clone -q ../lib vendor/lib`;

test.each([
  ["app", ["a.log", ":b*.log", "lib/a.pyc", "vendor/lib/a"], ["a", "kept.log", "lib/a.log", "link/a.log", "../a.log"]],
  ["plain", ["a.log", "vendor/a"], ["a", "../a.log"]],
])("in the project %s, git ignores %j and not %j", (project, ignored, others) =>
  withDir(
    async ({ path }) => {
      execFileSync("sh", ["-ec", SET_UP], { cwd: path, env: { PATH: process.env.PATH, HOME: path } });
      expect(await new GitIgnored(join(path, project)).among([...others, ...ignored])).toEqual(new Set(ignored));
    },
    { unsafeCleanup: true },
  ),
);
