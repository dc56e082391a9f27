import { messageOf, usageError } from "../model/errors.js";
import { isRecord } from "../model/names.js";
import { shellQuote } from "../model/shell-quote.js";
import { isPresent, readUserFile, type Mapping } from "./user-files.js";

const LOCK_FILES = { "pnpm-lock.yaml": "pnpm", "yarn.lock": "yarn", "bun.lock": "bun", "bun.lockb": "bun" };
const LIFECYCLE =
  /^((pre|post)?(install|uninstall|publish|version|prepare)|prepublishOnly|prepack|postpack|dependencies)$/;
const USES_SERVICES =
  /(^|[:._-])(ci|tests?|e2e|integration|coverage|dev|start|serve|worker|db|migrat\w*|seed)($|[:._-])/;
const NEVER_ENDS = /--watch(All)?(?![\w-]|=false)|\bnodemon\b/;

/** The scripts that `ci` runs: from each row, the first that exists. */
const CI_STEPS = [
  ["build"],
  ["format:check", "fmt:check"],
  ["lint"],
  ["typecheck", "type-check", "check-types", "check:types"],
  ["check"],
  ["test:ci", "test"],
];

export interface Package {
  name: string | undefined;
  manager: string;
  scripts: Record<string, string>;
  hasDependencies: boolean;
}

export interface ImportedScripts {
  tasks: Record<string, object>;
  workflows: Record<string, object>;
  warnings: string[];
}

function parseManifest(text: string): Mapping {
  try {
    const manifest: unknown = JSON.parse(text);
    if (isRecord(manifest)) return manifest;
    throw new Error("it holds no object");
  } catch (error) {
    throw usageError(`package.json: not valid JSON: ${messageOf(error)}. Mend it, then install again.`);
  }
}

export function readPackage(root: string): Package | undefined {
  const text = readUserFile(root, "package.json");
  if (text === undefined) return undefined;
  const { name, scripts, packageManager, dependencies, devDependencies } = parseManifest(text);
  const declared = typeof packageManager === "string" ? /^(npm|pnpm|yarn|bun)@/.exec(packageManager)?.[1] : undefined;
  const entries = Object.entries(isRecord(scripts) ? scripts : {});
  return {
    name: typeof name === "string" ? name : undefined,
    manager: declared ?? Object.entries(LOCK_FILES).find(([file]) => isPresent(root, file))?.[1] ?? "npm",
    scripts: Object.fromEntries(entries.filter((entry): entry is [string, string] => typeof entry[1] === "string")),
    hasDependencies: [dependencies, devDependencies].some((list) => isRecord(list) && Object.keys(list).length > 0),
  };
}

/** Whether a script is really a comment, or one that the package manager runs by itself. */
function isImplicit(name: string, scripts: Package["scripts"]): boolean {
  const hooked = /^(?:pre|post)(.+)/.exec(name)?.[1];
  return /^(\/\/|#|$)/.test(name) || LIFECYCLE.test(name) || (hooked !== undefined && Object.hasOwn(scripts, hooked));
}

function obstacle(name: string, script: string): string | undefined {
  if (/^-|[\x00-\x1f]|\p{Cs}/u.test(name)) return "its name cannot be passed to the package manager";
  if (script.includes("no test specified")) return "it is npm's placeholder";
  return /(^|[\s;&|(])nixfied(\s|$)/.test(script) ? "it calls nixfied itself" : undefined;
}

/** Makes a task for each script. The task calls the package manager, so the command stays only in package.json. */
export function importScripts(
  { manager, scripts }: Pick<Package, "manager" | "scripts">,
  services: string[],
  builtInCommands: string[],
): ImportedScripts {
  const result: ImportedScripts = { tasks: {}, workflows: {}, warnings: [] };
  const warn = (name: string, text: string): number => result.warnings.push(`package.json: ${name}: ${text}`);
  for (const [name, script] of Object.entries(scripts).filter(([name]) => !isImplicit(name, scripts))) {
    const reason = obstacle(name, script);
    if (reason !== undefined) {
      warn(name, `not carried over: ${reason}`);
      continue;
    }
    result.tasks[`task.${name}`] = {
      command: `${manager} run ${shellQuote(name)}${manager === "npm" ? " --" : ""} "$@"`,
      ...(services.length > 0 && USES_SERVICES.test(name) && { requirements: { services } }),
    };
    if (builtInCommands.includes(name) || name.startsWith("svc::"))
      warn(name, `a built-in command has this name, so run it as \`nixfied run-task task.${name}\``);
    if (/\bdocker[ -]compose\b/.test(script)) warn(name, "it calls Docker Compose, whose containers all slots share");
  }
  if ("task.ci" in result.tasks) return result;

  const steps = CI_STEPS.flatMap((names) => names.find((name) => `task.${name}` in result.tasks) ?? []);
  const endless = steps.filter((name) => NEVER_ENDS.test(scripts[name] as string));
  for (const name of endless) warn(name, "left out of ci, because it watches for changes and never ends");
  const chosen = steps.filter((name) => !endless.includes(name));
  // The other steps wait for the build, since they may read what it writes.
  const needsOf = (name: string): object => (name !== "build" && chosen.includes("build") ? { needs: ["build"] } : {});
  const units = Object.fromEntries(chosen.map((name) => [name, { taskId: `task.${name}`, ...needsOf(name) }]));
  result.workflows["workflow.ci.full"] = { summary: "Everything that a change must pass", units };
  if (chosen.length === 0) result.warnings.push("ci has no units yet: no script builds, lints, checks or tests");
  return result;
}
