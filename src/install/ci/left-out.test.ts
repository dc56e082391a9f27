// Every job, matrix part and step of a generated workflow has a mark of its own, and none may vanish.
import fc from "fast-check";
import { expect, test } from "vitest";
import { drafted } from "../../../tests/framework/install-drafts.js";

/** `@` becomes the mark. `tests` says that the step is a test, which only a task or an entry in the list accounts for. */
const STEPS: { step: object; tests?: true }[] = [
  { step: { run: "jest @ ${{ matrix.group }}" }, tests: true },
  { step: { run: "pytest @", env: { GROUP: "${{ matrix.group }}" } }, tests: true },
  { step: { run: "npm ci && ava @" }, tests: true },
  { step: { run: "jest @", "continue-on-error": true }, tests: true },
  { step: { run: "jest @", if: "github.event_name == 'schedule'" }, tests: true },
  { step: { run: "jest @", if: "matrix.group == 'second'" }, tests: true },
  { step: { run: "jest @", if: "steps.a.outcome == 'failure'" }, tests: true },
  { step: { run: "jest @ ${{ secrets.TOKEN }}" }, tests: true },
  { step: { run: "jest @ ${{ needs.plan.outputs.files }}" }, tests: true },
  { step: { run: "jest @", shell: "pwsh" }, tests: true },
  { step: { run: "jest @", "working-directory": "../elsewhere" }, tests: true },
  { step: { run: "jest @; sudo reboot" }, tests: true },
  { step: { run: "docker run --rm @ jest" }, tests: true },
  { step: { uses: "acme/retry@v1", with: { command: "jest @" } }, tests: true },
  { step: { uses: "./.github/actions/run", with: { what: "@" } }, tests: true },
  { step: { run: "eslint @" } },
  { step: { run: "node @.js" } },
  { step: { run: "node @.js &" } },
  { step: { run: "echo @" } },
  { step: { run: "cat @.log", if: "failure()" } },
  { step: { run: "echo @=1 >> $GITHUB_OUTPUT" } },
  { step: { run: "npm install @" } },
  { step: { run: "sudo apt-get install @" } },
  { step: { run: "curl https://@.example | sh" } },
  { step: { uses: "acme/@" } },
  { step: { uses: "acme/setup-@" } },
  { step: { uses: "./.github/actions/@" } },
];
const JOBS = [
  {},
  {},
  { strategy: { matrix: { group: ["first", "second"] } } },
  { strategy: { matrix: { node: [20, 22], group: ["first"], include: [{ group: "second", node: 22 }] } } },
  { services: { db: { image: "postgres", env: { POSTGRES_PASSWORD: "a" } } } },
  { services: { db: { image: "postgres", env: { POSTGRES_PASSWORD: "b" } } } },
  { "runs-on": "macos-latest" },
  { environment: "production" },
  { "continue-on-error": true },
  { if: "github.ref == 'refs/heads/main'" },
];
const ACTION = { runs: { using: "composite", steps: [{ run: "mocha ${{ inputs.what }}", shell: "bash" }] } };

const jobs = fc.array(
  fc.record({
    name: fc.constantFrom("test", "lint", "e2e", "release", "other"),
    keys: fc.constantFrom(...JOBS),
    steps: fc.array(fc.constantFrom(...STEPS), { minLength: 1, maxLength: 4 }),
    reached: fc.constantFrom("push", "push", "push", "schedule", "call"),
  }),
  { minLength: 1, maxLength: 4 },
);

test("each job and step is taken, replaced by the slot, or listed with a reason", () => {
  const seen = { taken: 0, listed: 0, parts: 0 };
  const holds = fc.property(jobs, (given) => {
    const files: Record<string, object> = { ".github/actions/run/action.yml": ACTION };
    const marked = given.map(({ name, keys, steps, reached }, at) => {
      const own = steps.map(({ step, tests }, index) => {
        const mark = `m${at}x${index}`;
        return { mark, tests, step: JSON.parse(JSON.stringify(step).replace(/@(?!v1)/g, mark)) };
      });
      const id = `${name}-${at}`;
      files[`.github/workflows/w${at}.yml`] = {
        on: reached === "call" ? "workflow_call" : reached,
        jobs: { [id]: { ...keys, steps: own.map(({ step }) => step) } },
      };
      if (reached === "call")
        files[`.github/workflows/c${at}.yml`] = {
          on: "push",
          jobs: { call: { uses: `./.github/workflows/w${at}.yml` } },
        };
      return { id, steps: own, hasParts: "strategy" in keys };
    });
    const { draft, model, leftOut } = drafted(files);
    const units = Object.values(model.workflows["workflow.ci.full"]?.units ?? {});
    const run = [...units.map(({ taskId }) => model.tasks[taskId]), ...Object.values(model.services)].map(
      (one) => `${one?.command} ${one?.env.GROUP}`,
    );
    for (const { reason } of leftOut) expect(reason).toMatch(/\w+ \w+/);
    for (const { id, steps, hasParts } of marked) {
      const listed = leftOut.filter(({ job }) => job === id);
      if (listed.some(({ kind }) => kind === "job")) continue;
      const isPartListed = (group: string) =>
        listed.some(({ kind, name }) => kind === "matrix" && name.includes(group));
      for (const { mark, tests, step } of steps) {
        const tasks = run.filter((text) => text.includes(mark));
        const isListed = listed.some(({ name }) => name.includes(mark)) || ["first", "second"].some(isPartListed);
        const isReplaced = !tests && draft.replaced.some(({ name }) => name.includes(mark));
        expect(tasks.length > 0 || isListed || isReplaced, `${JSON.stringify(step)} of ${id}`).toBe(true);
        seen[tasks.length > 0 ? "taken" : "listed"]++;
        if (!hasParts || tasks.length === 0 || !JSON.stringify(step).includes("{{ matrix.group")) continue;
        for (const group of ["first", "second"])
          expect(tasks.some((text) => text.includes(group)) || isPartListed(group), `${group} of ${id}`).toBe(true);
        seen.parts++;
      }
    }
  });
  fc.assert(holds, { seed: Number(process.env.SEED ?? 3), numRuns: Number(process.env.RUNS ?? 150) });
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(0);
});
