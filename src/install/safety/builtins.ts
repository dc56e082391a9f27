// The commands that change the shell itself: its folder, its variables and its options.
import { basename } from "node:path";
import type { Repository } from "../files/repository.js";
import { flagValues, operandsOf } from "../shell/words.js";
import { ASSIGNMENT } from "../shell/wrappers.js";
import { HOME, pathFrom, placeOf, UNKNOWN } from "./paths.js";
import { folderOf, valueIn, withArguments, withVariables, type State } from "./state.js";

type Builtin = (state: State, args: string[], context: { repository: Repository; input: string }) => State[];

const setAll = (state: State, names: string[], value: string): State =>
  withVariables(state, Object.fromEntries(names.map((name) => [name, value])));

/** The variables that words such as `A=1` set. */
export const assignedBy = (words: string[]): Record<string, string> =>
  Object.fromEntries(words.filter((word) => ASSIGNMENT.test(word)).map((word) => word.split(/=(.*)/s).slice(0, 2)));

/** The variables that a wrapper such as `env -u NAME` or `env -i` takes away, each with an empty value. */
export function removedByEnv([program = "", ...args]: string[], state: State): Record<string, string> {
  if (basename(program) !== "env") return {};
  const removesAll = args.some((word) => /^(-i?|--ignore-environment)$/.test(word));
  const names = removesAll ? state.exported : flagValues(args, "-u", "--unset");
  return Object.fromEntries(names.map((name) => [name, ""]));
}

const changeFolder: Builtin = (state, args, { repository }) => {
  const path = args.includes("-") ? (valueIn(state, "OLDPWD") ?? UNKNOWN) : (operandsOf(args)[0] ?? HOME);
  const folder = pathFrom(folderOf(state), path);
  const moved = withVariables(state, { PWD: folder, OLDPWD: folderOf(state) });
  const place = placeOf(repository, folder, ".");
  const isThere = place.is === "project" ? repository.has(place.path) : folder.endsWith("/*");
  // If `cd` fails and the shell goes on, the next commands run in the old folder.
  return state.errexit || isThere ? [moved] : [moved, state];
};

const declare: Builtin = (state, args) => {
  const isReference = args.some((word) => /^-\w*n/.test(word));
  const assigned = assignedBy(args);
  return [isReference ? setAll(state, Object.keys(assigned), UNKNOWN) : withVariables(state, assigned)];
};

const set: Builtin = (state, args) => {
  const flag = args.findLast((word, at) => /^[-+][a-z]*e/.test(word) || args[at + 1] === "errexit");
  const setsArguments = args.some((word, at) => !/^[-+]\w/.test(word) && !args[at - 1]?.endsWith("o"));
  return [{ ...(setsArguments ? withArguments(state) : state), errexit: flag?.startsWith("-") ?? state.errexit }];
};

const forget: Builtin = (state, args) => [setAll(state, [...operandsOf(args), "OPTARG"], UNKNOWN)];

export const BUILTINS = new Map<string, Builtin>([
  ["cd", changeFolder],
  [
    "pushd",
    (state, args, context) => {
      const stack = [folderOf(state), valueIn(state, "DIRSTACK") ?? UNKNOWN].join("\n");
      return changeFolder(withVariables(state, { DIRSTACK: stack }), args, context);
    },
  ],
  [
    "popd",
    (state) => {
      const [folder = UNKNOWN, ...rest] = (valueIn(state, "DIRSTACK") ?? UNKNOWN).split("\n");
      return [withVariables(state, { PWD: folder || UNKNOWN, DIRSTACK: rest.join("\n") })];
    },
  ],
  [
    "export",
    (state, args) => {
      const named = operandsOf(args).map((name) => `${name}=${valueIn(state, name) ?? UNKNOWN}`);
      const bare = named.filter((_, at) => !operandsOf(args)[at]?.includes("="));
      return [withVariables(state, assignedBy([...bare, ...args]), true)];
    },
  ],
  ["local", declare],
  ["declare", declare],
  ["typeset", declare],
  ["readonly", declare],
  ["set", set],
  ["shopt", (state) => [state]],
  ["shift", (state) => [withArguments(state)]],
  ["unset", (state, args) => [setAll(state, operandsOf(args), "")]],
  [
    "read",
    (state, args, { input }) => [setAll(state, operandsOf(args), operandsOf(args).length > 1 ? UNKNOWN : input)],
  ],
  ["getopts", forget],
  ["mapfile", forget],
  ["readarray", forget],
  ["let", (state) => [state]],
  ["exec", (state) => [state]],
]);
