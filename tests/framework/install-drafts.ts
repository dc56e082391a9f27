import { join } from "node:path";
import { draftCompiler } from "../../src/api/project/draft-compiler.js";
import { compileModel } from "../../src/compiler/compile.js";
import { draftDeclaration } from "../../src/install/draft.js";
import type { Machine } from "../../src/install/servers/sources.js";
import { repositoryOf } from "./install-fixture.js";

export type Files = Record<string, string | object>;

const MACHINE: Machine = {
  hasServer: () => true,
  hasProgram: () => false,
  hasPackage: () => false,
  isGlobal: false,
  hasEngine: true,
  hasTestcontainers: false,
  hasConda: false,
  isFlake: false,
  settingFault: draftCompiler.settingFault,
};
const compile = (declaration: object) => compileModel(declaration, { locate: () => "draft" });

export function drafted(files: Files, { machine = {}, folder = ".", caller = {}, choices = {} } = {}) {
  const request = { ...choices, builtInCommands: [], caller };
  const draft = draftDeclaration(join(repositoryOf(files), folder), request, { ...MACHINE, ...machine });
  const model = compile(draft.declaration);
  // The compiled model sorts the units by name, while the declaration has them in their order.
  const { workflows } = draft.declaration as { workflows?: typeof model.workflows };
  const units = Object.values(workflows?.["workflow.ci.full"]?.units ?? {});
  const ci = units.map(({ taskId }) => model.tasks[taskId]!.command.replace(/( --)? "\$@"$/, ""));
  return {
    ...draft,
    ...model,
    ci,
    draft,
    model,
    text: JSON.stringify(draft.declaration),
    said: [...draft.guessed, ...draft.warnings].join("\n"),
  };
}

export const compose = (services: object) => ({ "compose.yaml": { services } });
export const scripts = (named: object) => ({ "package.json": { scripts: named } });
export const job = (steps: (string | object)[], more = {}) => ({
  ".github/workflows/ci.yml": {
    on: "push",
    jobs: { test: { ...more, steps: steps.map((run) => (typeof run === "string" ? { run } : run)) } },
  },
});
