import { UNKNOWN } from "./paths.js";

/**
 * One state in which a shell may be at some point of its script. Each branch of an `if` leads to a state of its
 * own.
 */
export interface State {
  /** Its variables, with `PWD` and the arguments `0`, `1` and `@`. One that is missing has an unknown value. */
  variables: Record<string, string>;
  exported: string[];
  errexit: boolean;
  /** What the last command printed. */
  printed: string;
}

/** Stands between two words in the value of `$@`, or in that of an unquoted variable. */
export const WORD_BREAK = "\uE005";
const MAX_STATES = 12;

export const valueIn = ({ variables }: State, name: string): string | undefined =>
  Object.hasOwn(variables, name) ? variables[name] : undefined;

export const folderOf = (state: State): string => valueIn(state, "PWD") ?? UNKNOWN;

export function withVariables(state: State, variables: Record<string, string>, isExported = false): State {
  const exported = isExported ? [...new Set([...state.exported, ...Object.keys(variables)])] : state.exported;
  return { ...state, variables: { ...state.variables, ...variables }, exported };
}

const isArgument = (name: string): boolean => /^([1-9]\d*|[@*])$/.test(name);

/** Sets `$1`, `$2` and `$@`. Without `args`, they become unknown. */
export function withArguments(state: State, args?: string[]): State {
  const others = Object.entries(state.variables).filter(([name]) => !isArgument(name));
  const numbered = (args ?? []).map((arg, at) => [String(at + 1), arg]);
  const all = args === undefined ? {} : { "@": args.join(WORD_BREAK), "*": args.join(" ") };
  return { ...state, variables: { ...Object.fromEntries([...others, ...numbered]), ...all } };
}

/** Gives `state` the arguments that `caller` has, as when a function returns. */
export const withArgumentsOf = (state: State, caller: State): State =>
  withVariables(
    withArguments(state),
    Object.fromEntries(Object.entries(caller.variables).filter(([name]) => isArgument(name))),
  );

/** The state in which a new shell starts: it has only the exported variables. */
export function inherited(state: State, errexit: boolean): State {
  const kept = Object.entries(state.variables).filter(([name]) => name === "PWD" || state.exported.includes(name));
  return { ...state, variables: Object.fromEntries(kept), errexit };
}

/** Makes one state of several. A variable on which they differ becomes unknown. */
export function blurred(states: State[]): State[] {
  const [first] = states;
  if (first === undefined) return [];
  const names = new Set(states.flatMap(({ variables }) => Object.keys(variables)));
  const common = (name: string): string =>
    states.every((state) => valueIn(state, name) === valueIn(first, name)) ? (valueIn(first, name) as string) : UNKNOWN;
  return [
    {
      variables: Object.fromEntries([...names].map((name) => [name, common(name)])),
      exported: first.exported.filter((name) => states.every(({ exported }) => exported.includes(name))),
      errexit: states.every(({ errexit }) => errexit),
      printed: UNKNOWN,
    },
  ];
}

/** Drops repeated states, and blurs the rest if there are too many to follow. */
export function distinct(states: State[]): State[] {
  const unique = [...new Map(states.map((state) => [JSON.stringify(state), state])).values()];
  return unique.length > MAX_STATES ? blurred(unique) : unique;
}
