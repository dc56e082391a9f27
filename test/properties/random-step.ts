// Generates CI steps. They name only the files of `PROJECT`, and start only shell tools and the stand-ins in it.
import fc from "fast-check";
import { shellQuote } from "../../src/model/shell-quote.js";

const program = (body: string) => `#!/bin/sh\n${body}\n`;

/** A checkout with a tracked, an untracked and an ignored file for each thing that a step may damage. */
export const PROJECT = {
  tracked: {
    "package.json": "{}",
    ".gitignore": "node_modules\n.env\n",
    "src/a.txt": "a\n",
    "data/kept.txt": "kept\n",
  },
  others: {
    "notes.txt": "mine\n",
    "data/new.txt": "new\n",
    ".env": "MINE=1\n",
    "node_modules/.bin/jest": program('echo "$2" >> "$HOME/trace"; echo "ran $2"; exit "$1"'),
    "node_modules/.bin/tidy-up": program("rm -f notes.txt"),
    "node_modules/.bin/npm": program("true"),
    "node_modules/.bin/pg_isready": program("true"),
  },
};

/** Each shell that a step may have, with the command line that its CI runs the step's file with. */
export const SHELLS = [
  { runs: "bash -e" },
  { shell: "bash", runs: "bash --noprofile --norc -e -o pipefail" },
  { shell: "bash", inDefaults: true, runs: "bash --noprofile --norc -e -o pipefail" },
  { shell: "sh", runs: "sh -e" },
  { shell: "bash {0}", runs: "bash" },
  { shell: "bash -eu {0}", runs: "bash -eu" },
  { shell: "bash -o pipefail {0}", runs: "bash -o pipefail" },
  { shell: "bash -ef {0}", runs: "bash -ef" },
  { mayFail: true, runs: "bash -e" },
  { isGitlab: true, runs: "bash" },
];

const test = fc.tuple(fc.constantFrom(0, 0, 0, 0, 3, 4), fc.nat(99)).map(([code, id]) => `jest ${code} t${id}`);
const harmless = fc.constantFrom(
  ...["true", "false", "echo hi", "cat notes.txt", "cat missing", "ls src", "test -f notes.txt", "grep -q MINE .env"],
  ...['echo "$UNSET"', 'test -z "$UNSET"', 'test "$WORD" = set', "echo $?", "test $? = 0", 'echo "${UNSET:?}"'],
  ...["find src -name '*.txt' -exec cat {} +", "git ls-files | xargs cat", "cat <<END\n$(jest 3 doc)\nEND\ntrue"],
);
const stateful = fc.constantFrom(
  ...["WORD=set", "export WORD=set", "set +e", "set -e", "set -u", "set -x", "set -eu", "cd src", "cd missing"],
  ...["exit 0", "exit 5", "WORD=$(jest 3 sub)", "trap 'rm -f .env' EXIT", "trap 'exit 6' EXIT", "jest 3 bg & wait $!"],
);
const setup = fc.constantFrom("npm ci", "sleep 0", "pg_isready", "until pg_isready; do sleep 0; done", "npm ci > log");
const damaging = fc.constantFrom(
  ...["git clean -fdq", "find data -type f -delete", "find . -name new.txt -exec rm {} +", "echo notes.txt | xargs rm"],
  ...["echo lost > .env", "echo more >> notes.txt", "rm -rf data", "mv notes.txt moved.txt", "cp src/a.txt .env"],
  ...["tidy-up", "env A=1 timeout 60 rm -f notes.txt", 'echo "$(rm -f notes.txt)"', "sort -o notes.txt src/a.txt"],
  ...["eval 'rm -f notes.txt'", "for f in notes.txt .env; do : > $f; done", "git checkout -q -- . && git clean -fq"],
);

const { command } = fc.letrec<{ command: string; link: string }>((tie) => {
  const simple = fc.oneof({ arbitrary: test, weight: 4 }, harmless, harmless, setup, setup, stateful, damaging);
  const pair = fc.tuple(tie("command"), tie("command"));
  return {
    link: fc.oneof(
      test,
      test,
      setup,
      tie("command").map((one) => `{ ${one}\n}`),
    ),
    command: fc.oneof(
      { maxDepth: 3, depthSize: "medium" },
      { arbitrary: simple, weight: 10 },
      // Each reader takes all of its input, so no writer's exit code depends on timing.
      fc
        .tuple(tie("link"), fc.constantFrom("cat", "tee log", "tee notes.txt", "grep -c ran"))
        .map((two) => two.join(" | ")),
      fc.tuple(tie("link"), tie("link")).map((two) => two.join(" && ")),
      fc
        .tuple(tie("link"), fc.constantFrom("&&", "||"), tie("link"), fc.constantFrom("&&", "||"), tie("link"))
        .map((all) => all.join(" ")),
      tie("link").map((one) => `! ${one}`),
      pair.map(([first, second]) => `( ${first}\n${second}\n)`),
      pair.map(([first, second]) => `if ${first}\nthen ${second}\nfi`),
      fc.tuple(pair, fc.nat(999)).map(([[first, second], id]) => `f${id}() { ${first}\n${second}\n}\nf${id}`),
      fc
        .tuple(fc.constantFrom("bash -c", "sh -c", "bash -ec"), pair)
        .map(([shell, two]) => `${shell} ${shellQuote(two.join("\n"))}`),
    ),
  };
});

export const randomStep = fc.record({
  lines: fc.array(command, { minLength: 1, maxLength: 5, size: "max" }),
  shell: fc.constantFrom(...SHELLS),
});

export type RandomStep = { lines: string[]; shell: (typeof SHELLS)[number] };

/** The CI file that has the step, after a test that passes. */
export function ciFileOf({
  lines,
  shell: { shell, inDefaults, mayFail, isGitlab },
}: RandomStep): Record<string, string> {
  if (isGitlab)
    return { ".gitlab-ci.yml": JSON.stringify({ test: { before_script: ["jest 0 first"], script: lines } }) };
  const step = { run: lines.join("\n"), shell: inDefaults ? undefined : shell, "continue-on-error": mayFail };
  const job = { defaults: inDefaults && { run: { shell } }, steps: [{ run: "jest 0 first" }, step] };
  return { ".github/workflows/ci.yml": JSON.stringify({ on: "push", jobs: { test: job } }) };
}

/** The file that the step's CI would run. GitLab's runner prints each line first, and evaluates them all in a pipeline. */
export function scriptOf({ lines, shell }: RandomStep): string {
  if (!shell.isGitlab) return `${lines.join("\n")}\n`;
  return `set -eo pipefail\n: | eval ${shellQuote(lines.map((line) => `echo next\n${line}`).join("\n"))}\nexit 0\n`;
}
