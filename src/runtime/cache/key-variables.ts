import { opendirSync } from "node:fs";
import { sha256 } from "../../host/content/digests.js";
import { errorCode, realPathOf } from "../../host/files.js";
import { pathFolders } from "../../host/programs.js";
import { WordFinder } from "../../host/content/word-finder.js";
import type { Digests } from "../../kernel/cache/key.js";
import { referencesIn } from "../../kernel/variables/dotenv.js";
import { globPattern, type Variables } from "../../kernel/variables/environment.js";
import { differsPerShell, TOOL_VARIABLES } from "../../kernel/variables/hermetic.js";
import { mapValues } from "../../model/names.js";
import type { Task } from "../../model/types.js";
import type { SlotContext } from "../state/paths.js";
import { environmentFor, slotVariableNames, slotVariables, type ExportsOf } from "../workspace/variables.js";
import type { Workspace } from "../workspace/workspace.js";

/** The digests of the variables that a command's result may depend on. */
export interface KeyVariables {
  always: Digests;
  /** The variables that count only if the command or the text of an input names them, such as the slot's ports. */
  ifNamed: Digests;
  /** Those of `ifNamed` that come from the slot. Scripts name them in many ways, so any whole word counts. */
  ofSlot: string[];
}

export interface VariableUse extends Pick<Task, "env" | "passThroughEnv" | "hermetic"> {
  services: string[];
  /** The folders that go in front of its PATH. */
  pathPrefix: string[];
  /** The slot's variables that may have any value. */
  ignored: string[] | "all";
}

/** npm puts this folder on the PATH of every script. */
const NPM_HELPERS = /\/node-gyp-bin$/;

/** Whether a folder on PATH has a program besides Nixfied's own launcher. Any other folder cannot choose a tool. */
function hasTools(folder: string): boolean {
  try {
    const entries = opendirSync(folder, { bufferSize: 2 });
    const names = [entries.readSync()?.name, entries.readSync()?.name];
    entries.closeSync();
    return names.some((name) => name !== undefined && name !== "nixfied");
  } catch (error) {
    // A folder that cannot be listed may still be searched.
    return errorCode(error) === "EACCES";
  }
}

/** Rewrites a variable of the caller so that it is the same in all checkouts, unless it chooses something else. */
function portable({ root, checkout }: SlotContext, name: string, value: string): string {
  const inProject = (text: string): string => text.replaceAll(root, "<project>").replaceAll(checkout, "<project>");
  if (name !== "PATH") return inProject(value);
  const folders = pathFolders(value).flatMap((folder) => {
    if (inProject(folder) !== folder) return inProject(folder);
    // Version managers give each shell its own link to the same tools.
    return hasTools(folder) && !NPM_HELPERS.test(folder) ? realPathOf(folder) : [];
  });
  return [...new Set(folders)].join(":");
}

export function keyVariables(workspace: Workspace, exportsOf: ExportsOf, use: VariableUse): KeyVariables {
  const { assets, context, dotenv, caller } = workspace;
  const { ignored, env, passThroughEnv, hermetic } = use;
  const ofSlot = slotVariableNames(workspace, exportsOf);
  // The values are replaced before `env` is expanded, so that a variable that is made from them is the same too.
  const masked = (values: Variables): Variables =>
    mapValues(values, (value, name) =>
      name !== "PROJECT_ENV" && (ignored === "all" || ignored.includes(name)) ? `<${name}>` : value,
    );
  const maskedExports = Object.assign((name: string) => masked(exportsOf(name)), {
    clientFolders: exportsOf.clientFolders,
  });
  const scope = { ...use, derived: masked(slotVariables(workspace)), seesDotenv: true };
  const { variables } = environmentFor(workspace, maskedExports, scope);
  const declared = { ...assets.model.env, ...env };
  const globs = passThroughEnv.map(globPattern);
  const ofCaller = [
    ...Object.keys(dotenv),
    ...(hermetic ? [] : Object.keys(caller).filter((n) => !differsPerShell(n))),
  ];
  const always = new Set([
    "PROJECT_ENV",
    ...TOOL_VARIABLES,
    ...Object.keys(declared),
    ...Object.keys(variables).filter((name) => globs.some((glob) => glob.test(name))),
    // The slot replaces these values, so to have one in `.env` or in the shell is not to name it.
    ...ofCaller.filter((name) => !ofSlot.includes(name)),
    ...namesIn(Object.values(declared).join("\n"), ofSlot),
  ]);
  const digestOf = ([name, value]: [string, string]): [string, string] => [
    name,
    sha256(ofSlot.includes(name) ? value : portable(context, name, value)),
  ];
  const all = Object.entries(variables).map(digestOf);
  return {
    always: Object.fromEntries(all.filter(([name]) => always.has(name))),
    ifNamed: Object.fromEntries(all.filter(([name]) => !always.has(name))),
    ofSlot,
  };
}

const namesIn = (text: string, ofSlot: string[]): string[] => [
  ...referencesIn(text),
  ...new WordFinder(ofSlot).in(text),
];

/** Returns the variables of a key. `wordsInInputs` are the slot's variables that the text of an input names. */
export function namedVariables(
  { always, ifNamed, ofSlot }: KeyVariables,
  command: string,
  wordsInInputs: string[] = [],
): Digests {
  const named = [...namesIn(command, ofSlot), ...wordsInInputs].filter((name) => Object.hasOwn(ifNamed, name));
  return { ...always, ...Object.fromEntries(named.map((name) => [name, ifNamed[name] as string])) };
}
