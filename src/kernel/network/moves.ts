// In `routed` mode, a preload makes a Node, Python or Ruby program listen on the slot's port in place of a usual one.
import type { Model } from "../../model/types.js";
import type { NetworkMode } from "../slots/network-modes.js";
import type { Variables } from "../variables/environment.js";

export const PRELOADS = { node: "preload.cjs", python: "sitecustomize.py", ruby: "nixfied_moved_listeners.rb" };

/** Names the file in which a task's preload asks its run to route a port. */
export const REQUESTS_VARIABLE = "NIXFIED_MOVE_REQUESTS";

/** The name of each folder of preloads begins like this. */
export const FOLDER_PREFIX = "moved-listeners-";

export const movesListeners = ({ slots }: Model, network: NetworkMode | undefined): boolean =>
  slots.moveListeners && network === "routed";

/** What a variable must begin with, so that its language loads the preload. */
export interface Addition {
  variable: string;
  text: string;
  separator: " " | ":";
}

/** The programs that read each variable. */
export const PROGRAMS_OF: Record<string, string[]> = {
  NODE_OPTIONS: ["node"],
  PYTHONPATH: ["python", "python3"],
  RUBYOPT: ["ruby"],
  RUBYLIB: ["ruby"],
};

export function additionsFor(folder: string): Addition[] {
  const quoted = `"${`${folder}/${PRELOADS.node}`.replace(/["\\]/g, "\\$&")}"`;
  // A list of folders cannot hold one with a colon, and RUBYOPT cannot hold a space.
  const inList = (variable: string): Addition[] =>
    folder.includes(":") ? [] : [{ variable, text: folder, separator: ":" }];
  const rubyList = /\s/.test(folder) ? inList("RUBYLIB") : undefined;
  const rubyFile = rubyList === undefined ? `${folder}/${PRELOADS.ruby}` : PRELOADS.ruby;
  const ruby: Addition[] =
    rubyList?.length === 0 ? [] : [{ variable: "RUBYOPT", text: `-r${rubyFile}`, separator: " " }, ...(rubyList ?? [])];
  return [{ variable: "NODE_OPTIONS", text: `--require ${quoted}`, separator: " " }, ...inList("PYTHONPATH"), ...ruby];
}

const SETS_A_PRELOAD_VARIABLE = new RegExp(`\\b(${Object.keys(PROGRAMS_OF).join("|")})=`);

/** Whether a command sets a preload's variable itself. A launcher in front of the program then adds the preload again. */
export const needsLaunchers = (command: string): boolean => SETS_A_PRELOAD_VARIABLE.test(command);

export function withPreloads(variables: Variables, folder: string, command: string): Variables {
  const launchers: Addition[] =
    needsLaunchers(command) && !folder.includes(":")
      ? [{ variable: "PATH", text: `${folder}/bin`, separator: ":" }]
      : [];
  const added = [...additionsFor(folder), ...launchers].map(({ variable, text, separator }) => [
    variable,
    variables[variable] ? `${text}${separator}${variables[variable]}` : text,
  ]);
  return { ...variables, ...Object.fromEntries(added) };
}

const OUR_FOLDER = `${FOLDER_PREFIX}[0-9a-z]+`;
const IN_LIST = new RegExp(`(?<=^|:)[^:]*/${OUR_FOLDER}(/bin)?(:|$)`, "g");
const ADDED: Record<string, RegExp> = {
  NODE_OPTIONS: new RegExp(`--require "(?:[^"\\\\]|\\\\.)*/${OUR_FOLDER}/${PRELOADS.node}" ?`, "g"),
  RUBYOPT: new RegExp(`(?<=^|\\s)-r(\\S*/${OUR_FOLDER}/)?${PRELOADS.ruby} ?`, "g"),
  PYTHONPATH: IN_LIST,
  RUBYLIB: IN_LIST,
  PATH: IN_LIST,
};

/** Removes what an outer run has added. Its preloads would move the listeners of another slot to its own ports. */
export function withoutPreloads(variables: Variables): Variables {
  const entries = Object.entries(variables).flatMap(([name, value]): [string, string][] => {
    if (name === REQUESTS_VARIABLE) return [];
    const rest = Object.hasOwn(ADDED, name) ? value.replace(ADDED[name] as RegExp, "") : value;
    if (rest === value) return [[name, value]];
    return rest === "" ? [] : [[name, value.endsWith(":") ? rest : rest.replace(/:$/, "")]];
  });
  return Object.fromEntries(entries);
}
