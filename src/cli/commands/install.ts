import { applyChanges, createdUnlessPresent, type Change } from "../../install/changes.js";
import { asJson } from "../../install/files/declaration-text.js";
import { draftDeclaration, type Draft } from "../../install/draft.js";
import { flakeChanges, flakeUsesNixfied, MODULE_FILE, addToGitIndex } from "../../install/flake.js";
import { ownedFileChanges, SCHEMA_FILE } from "../../install/owned-files.js";
import { isPresent } from "../../install/files/user-files.js";
import { machineFor } from "../../install/machine.js";
import { ALL_DECLARATION_FILES } from "../../model/declaration-files.js";
import { usageError } from "../../model/errors.js";
import type { Handler, Invocation } from "../invocation.js";
import { COMMANDS } from "../table/commands.js";
import { planAgents } from "./install-agents.js";
import { checkDraft } from "./install-check.js";
import { nextSteps } from "./install-next.js";
import { reportOutcome, targetFolder } from "./framework-shared.js";

type Plan = Draft & { files: Change[] };

const JSON_FILE = "nixfied.config.json";
const NOTHING: Draft = {
  declaration: {},
  tasks: [],
  services: [],
  found: [],
  guessed: [],
  warnings: [],
  usedByCi: [],
  hasApplication: false,
  optionalImages: [],
  firstCommands: [],
  leftOut: [],
  inCopy: [],
};

const JOIN_THE_FLAKE =
  "flake.nix does not use Nixfied yet. Add the input `nixfied`, and merge your outputs with those of: " +
  `nixfied.lib.mkFlakeOutputs { projectRoot = ./.; projectModules = [ ./${MODULE_FILE} ]; }. ` +
  "With flake-parts, import nixfied.flakeModules.default instead.";

async function draftFor(
  { args, env, program: { source } }: Invocation,
  root: string,
  isFlake: boolean,
): Promise<Draft> {
  const compose = args.has("no-compose") ? false : args.text("compose");
  const builtInCommands = COMMANDS.flatMap(({ name, group }) =>
    group === "project" || group === "everyday" ? [] : name,
  );
  const machine = { ...machineFor(root, isFlake), settingFault: (await source.draftCompiler?.())?.settingFault };
  return draftDeclaration(root, { compose, builtInCommands, caller: env }, machine);
}

async function planNode(invocation: Invocation, root: string, declared: string | undefined): Promise<Plan> {
  if (declared !== undefined) return { ...NOTHING, files: [{ path: declared, action: "kept" }] };
  const draft = await draftFor(invocation, root, false);
  const text = `${asJson({ $schema: `./${SCHEMA_FILE}`, ...draft.declaration })}\n`;
  const owned = ownedFileChanges(root).map((change): Change =>
    change.action === "updated" ? { path: change.path, action: "kept" } : change,
  );
  // The declaration comes last, so that an install which was cut short can be run again.
  return { ...draft, files: [...owned, createdUnlessPresent(root, JSON_FILE, text)] };
}

async function planFlake(invocation: Invocation, root: string, declared: string | undefined): Promise<Plan> {
  if (flakeUsesNixfied(root)) return { ...NOTHING, files: [{ path: "flake.nix", action: "kept" }] };
  const jsonFile = declared === JSON_FILE ? declared : undefined;
  const draft =
    jsonFile !== undefined || isPresent(root, MODULE_FILE) ? NOTHING : await draftFor(invocation, root, true);
  const files = flakeChanges(root, draft.declaration, { address: invocation.args.text("flake"), jsonFile });
  const warnings = [...draft.warnings];
  if (declared !== jsonFile)
    warnings.push(`${declared}: not carried over: Nix reads a declaration in Nix or JSON only`);
  for (const { path, action } of files)
    if (action === "kept" && /\/(conf|tasks|workflows)\.nix$/.test(path))
      warnings.push(`${path} was there already, so what the install found for it was not written`);
  if (isPresent(root, "flake.nix")) warnings.push(JOIN_THE_FLAKE);
  return { ...draft, files, warnings };
}

export const install: Handler = async (invocation) => {
  const { args, terminal } = invocation;
  const root = targetFolder(invocation);
  const isFlake = args.has("nix") || flakeUsesNixfied(root) || isPresent(root, MODULE_FILE);
  if (args.has("flake") && !isFlake) throw usageError("--flake goes with --nix");
  if (args.has("compose") && args.has("no-compose")) throw usageError("give --compose or --no-compose, not both");

  const declared = ALL_DECLARATION_FILES.find((name) => isPresent(root, name));
  const plan = await (isFlake ? planFlake : planNode)(invocation, root, declared);
  const { tasks, services, found, guessed, leftOut, inCopy } = plan;
  const created = plan.files.flatMap(({ path, action }) => (action === "created" ? path : []));
  const ofAgents = args.has("agents") ? await planAgents(invocation, root, plan, isFlake) : { files: [], warnings: [] };
  const files = [...plan.files, ...ofAgents.files];
  const warnings = [...plan.warnings, ...ofAgents.warnings];
  if (!args.has("dry-run")) {
    applyChanges(root, files);
    if (isFlake) addToGitIndex(root, created);
  }
  const check = "project" in plan.declaration ? await checkDraft(invocation, root, plan, isFlake) : undefined;
  const hasWritten = created.length > 0 && !args.has("dry-run");
  const { next, hints } = hasWritten ? nextSteps(plan, check, isFlake) : { next: null, hints: [] };
  for (const line of found) terminal.note("INFO", `found ${line}`);
  for (const line of guessed) terminal.note("INFO", `guessed: ${line}`);
  for (const { name, reason } of inCopy) terminal.note("INFO", `ci runs in a copy, because of ${name}: ${reason}`);
  const checked = { ok: check?.ok ?? null, checks: check?.checks ?? [] };
  reportOutcome(
    invocation,
    { files, warnings },
    { tasks, services, found, guessed, leftOut, inCopy, ...checked, next },
  );
  for (const line of check?.lines ?? []) terminal.note(...line);
  for (const line of hints) terminal.note("INFO", line);
  if (next !== null) terminal.note("INFO", `next: ${next}`);
  return 0;
};
