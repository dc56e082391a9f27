import { applyChanges, createdUnlessPresent, type Change } from "../../../install/changes.js";
import { asJson } from "../../../install/files/declaration-text.js";
import { choiceChanges } from "../../../install/choices.js";
import type { Draft } from "../../../install/draft.js";
import { sentenceOf } from "../../../install/files/notes.js";
import { isIgnoredByGit } from "../../../install/files/repository.js";
import { asTypeScript } from "../../../install/files/typescript-text.js";
import { flakeChanges, flakeUsesNixfied, MODULE_FILE, addToGitIndex } from "../../../install/flake.js";
import { launcherOf } from "../../../install/launcher.js";
import { ownedFileChanges, SCHEMA_FILE } from "../../../install/owned-files.js";
import { isPresent } from "../../../install/files/user-files.js";
import { ALL_DECLARATION_FILES } from "../../../model/declaration-files.js";
import { usageError } from "../../../model/errors.js";
import { unknownChoice } from "../../introspect/choices.js";
import type { Handler, Invocation } from "../../invocation.js";
import { planAgents } from "./agents.js";
import { checkDraft } from "./validate.js";
import { checkDrift } from "./check.js";
import { draftFor, givenChoices } from "./drafting.js";
import { nextSteps } from "./next.js";
import { reportOutcome, targetFolder } from "../framework-shared.js";

type Plan = Draft & { files: Change[] };

const JSON_FILE = "nixfied.config.json";
const TYPESCRIPT_FILE = "nixfied.config.ts";
const MAX_CAUSES = 3;
const FORMATS = ["json", "ts"];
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
  guesses: [],
  questions: [],
  replaced: [],
  scripts: [],
  missing: [],
  installable: [],
  unread: [],
};

const JOIN_THE_FLAKE =
  "flake.nix does not use Nixfied yet. Add the input `nixfied`, and merge your outputs with those of: " +
  `nixfied.lib.mkFlakeOutputs { projectRoot = ./.; projectModules = [ ./${MODULE_FILE} ]; }. ` +
  "With flake-parts, import nixfied.flakeModules.default instead.";

function declarationFile(
  { declaration, jsonStyle, guesses, leftOut }: Draft,
  format: string,
): [path: string, text: string] {
  if (format === "json") return [JSON_FILE, `${asJson({ $schema: `./${SCHEMA_FILE}`, ...declaration }, jsonStyle)}\n`];
  const comments = [
    ...guesses.map(({ text, path }) => ({ text: `Guessed: ${text}.`, path })),
    ...leftOut.flatMap((part) =>
      part.does === "test" ? { text: `Not run: ${sentenceOf(part)}.`, path: ["workflows"] } : [],
    ),
  ];
  return [TYPESCRIPT_FILE, asTypeScript(declaration, comments)];
}

/** The plan for a project that has its declaration. A flag that would shape a new one has nothing to act on. */
function planKept(invocation: Invocation, path: string): Plan {
  const flags = [...Object.keys(givenChoices(invocation)), ...(invocation.args.has("format") ? ["format"] : [])];
  const warnings = flags.map(
    (flag) => `--${flag} changed nothing. To use it, move ${path} away and run the install again`,
  );
  return { ...NOTHING, warnings, files: [{ path, action: "kept" }] };
}

async function planNode(invocation: Invocation, root: string, declared: string | undefined): Promise<Plan> {
  if (declared !== undefined) return planKept(invocation, declared);
  const { draft, choices } = await draftFor(invocation, root, false);
  const owned = ownedFileChanges(root).map((change): Change =>
    change.action === "updated" ? { path: change.path, action: "kept" } : change,
  );
  const declaration = createdUnlessPresent(root, ...declarationFile(draft, invocation.args.text("format") ?? "json"));
  // The declaration comes last, so that an install which was cut short can be run again.
  return { ...draft, files: [...owned, ...choiceChanges(root, choices), declaration] };
}

/** Warns of the new files that git ignores, since other checkouts would not get them. */
function ignoredWarnings(root: string, created: string[]): string[] {
  const ignored = created.filter((path) => isIgnoredByGit(root, path));
  const them = ignored.length > 1 ? "them" : "it";
  return ignored.length === 0
    ? []
    : [
        `git ignores ${ignored.join(", ")}, so no other checkout would get ${them}. Commit ${them} with \`git add --force ${ignored.join(" ")}\``,
      ];
}

async function planFlake(invocation: Invocation, root: string, declared: string | undefined): Promise<Plan> {
  if (flakeUsesNixfied(root)) return planKept(invocation, "flake.nix");
  const jsonFile = declared === JSON_FILE ? declared : undefined;
  const existing = jsonFile ?? (isPresent(root, MODULE_FILE) ? MODULE_FILE : undefined);
  const { draft, choices } = existing
    ? { draft: planKept(invocation, existing) }
    : await draftFor(invocation, root, true);
  const files = [
    ...(choices === undefined ? [] : choiceChanges(root, choices)),
    ...flakeChanges(root, draft.declaration, { address: invocation.args.text("flake"), jsonFile }),
  ];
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
  const declared = ALL_DECLARATION_FILES.find((name) => isPresent(root, name));
  if (args.has("check") && declared === undefined && !flakeUsesNixfied(root))
    throw usageError(`--check: ${root} has no declaration to compare. Run the install without --check to write one`);
  if (args.has("check")) return checkDrift(invocation, root, isFlake);
  const format = args.text("format");
  if (format !== undefined && !FORMATS.includes(format)) throw usageError(...unknownChoice("format", format, FORMATS));
  if (format !== undefined && isFlake)
    throw usageError("a flake's declaration is written in Nix, so --format does not apply");

  const plan = await (isFlake ? planFlake : planNode)(invocation, root, declared);
  const { tasks, services, found, guessed, leftOut, replaced, inCopy } = plan;
  const created = plan.files.flatMap(({ path, action }) => (action === "created" ? path : []));
  const ofAgents = args.has("agents") ? await planAgents(invocation, root, plan, isFlake) : { files: [], warnings: [] };
  const files = [...plan.files, ...ofAgents.files];
  const warnings = [...(isFlake ? [] : ignoredWarnings(root, created)), ...plan.warnings, ...ofAgents.warnings];
  if (!args.has("dry-run")) {
    applyChanges(root, files);
    if (isFlake) addToGitIndex(root, created);
  }
  const check = "project" in plan.declaration ? await checkDraft(invocation, root, plan, isFlake) : undefined;
  const hasWritten = created.length > 0 && !args.has("dry-run");
  const { next, hints } = hasWritten
    ? nextSteps(plan, check, isFlake ? "flake" : launcherOf(root))
    : { next: null, hints: [] };
  for (const line of found) terminal.note("INFO", `found ${line}`);
  for (const line of guessed) terminal.note("INFO", `guessed: ${line}`);
  for (const { name, reason } of inCopy.slice(0, MAX_CAUSES))
    terminal.note("INFO", `ci runs in a copy, because of ${name}: ${reason}`);
  if (inCopy.length > MAX_CAUSES) terminal.note("INFO", `--json has ${inCopy.length - MAX_CAUSES} more such causes`);
  const checked = { ok: check?.ok ?? null, checks: check?.checks ?? [] };
  reportOutcome(
    invocation,
    { files, warnings },
    { tasks, services, found, guessed, leftOut, replaced, inCopy, ...checked, next },
  );
  for (const line of check?.lines ?? []) terminal.note(...line);
  for (const line of hints) terminal.note("INFO", line);
  if (next !== null) terminal.note("INFO", `next: ${next}`);
  return 0;
};
