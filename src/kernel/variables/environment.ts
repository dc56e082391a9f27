import { someOf } from "../../model/names.js";
import { expandDotenv, referencesIn } from "./dotenv.js";
import { HERMETIC_PASS_THROUGH } from "./hermetic.js";

export type Variables = Record<string, string>;

export interface Layers {
  hermetic: boolean;
  passThrough: string[];
  dotenv: Variables;
  /** The `dotenv` options. Without them, the values are exported as written. */
  dotenvUse?: { export: boolean; expand: boolean; templates: Variables };
  caller: Variables;
  /**
   * The variables that come from the slot: its ports, its folders and the exports of the services that are required.
   */
  derived: Variables;
  /**
   * The exports of services that the command does not require. One is set only where `.env` or the caller already has
   * that name, but `${...}` can refer to all of them.
   */
  otherExports: Variables;
  /** The project's `env`, then the task's or the service's. */
  declared: Variables[];
  /** A locale that this machine has, for a hermetic command. The default is `C.UTF-8`. */
  locale?: string;
  /** Folders to put in front of PATH. */
  pathPrefix: string[];
}

export interface Environment {
  variables: Variables;
  /** The names in `.env` whose values were replaced by the slot's. */
  shadowed: string[];
  /** The names in `${...}` that nothing defines. Such a reference stays as written. */
  unexpanded: string[];
  /** Warnings about references in `.env`. */
  dotenvWarnings: string[];
}

export function globPattern(glob: string): RegExp {
  const escaped = glob.replace(/[.+^${}()|[\]\\]/g, "\\$&");
  return new RegExp(`^${escaped.replace(/\*+/g, ".*").replaceAll("?", ".")}$`);
}

const ownValue = (variables: Variables, name: string): string | undefined =>
  Object.hasOwn(variables, name) ? variables[name] : undefined;

/** Fills in each `${NAME}` that `valueOf` knows. `$${` is a literal `${`. */
export function expandText(text: string, valueOf: (name: string) => string | undefined): string {
  return text.replace(/\$\$\{|\$\{([A-Za-z_]\w*)\}/g, (whole, name: string | undefined) =>
    name === undefined ? "${" : (valueOf(name) ?? whole),
  );
}

/**
 * Expands the references in one `env` block. A name refers to another variable of the block if there is one. Otherwise,
 * or if that would be circular, as with `${PATH}` inside PATH, it refers to the value in `weaker`.
 */
function expandLayer(layer: Variables, weaker: Variables, unexpanded: Set<string>): Variables {
  const done = new Map<string, string>();
  const open = new Set<string>();
  function expand(name: string): string {
    const known = done.get(name);
    if (known !== undefined) return known;
    open.add(name);
    const value = expandText(layer[name] as string, (inner) => {
      const found = Object.hasOwn(layer, inner) && !open.has(inner) ? expand(inner) : ownValue(weaker, inner);
      if (found === undefined) unexpanded.add(inner);
      return found;
    });
    open.delete(name);
    done.set(name, value);
    return value;
  }
  return Object.fromEntries(Object.keys(layer).map((name) => [name, expand(name)]));
}

function visibleCaller({ hermetic, caller, passThrough }: Layers, dotenv: Variables): Variables {
  if (!hermetic) return caller;
  const patterns = passThrough.map(globPattern);
  const matched =
    patterns.length === 0 ? [] : Object.keys(caller).filter((name) => patterns.some((glob) => glob.test(name)));
  const names = [...HERMETIC_PASS_THROUGH, ...Object.keys(dotenv), ...matched].filter((name) =>
    Object.hasOwn(caller, name),
  );
  return Object.fromEntries(names.map((name) => [name, caller[name] as string]));
}

/** Returns the values of `.env`, expanded if the project asks for that, and any warnings about them. */
function dotenvLayer({ dotenv, dotenvUse, caller, otherExports, derived }: Layers): {
  values: Variables;
  warnings: string[];
} {
  if (dotenvUse === undefined) return { values: dotenv, warnings: [] };
  const stronger = { ...caller, ...otherExports, ...derived };
  if (dotenvUse.expand) {
    const { values, unset, faulty } = expandDotenv(dotenvUse.templates, stronger);
    const warnings = [
      ...unset.map(
        (name) => `.env uses \${${name}}, which is not set, so it stands for nothing. Write $$ for a literal $.`,
      ),
      ...faulty.map(
        (name) => `.env: ${name} is malformed, too long or demands a variable that is not set, so it stays as written.`,
      ),
    ];
    return { values, warnings };
  }
  const isSet = (name: string): boolean => Object.hasOwn(stronger, name) || Object.hasOwn(dotenv, name);
  const referring = Object.entries(dotenvUse.export ? dotenvUse.templates : {})
    .filter(([name, template]) => !Object.hasOwn(stronger, name) && referencesIn(template).some(isSet))
    .map(([name]) => name);
  const warning = `.env refers to other variables in ${someOf(referring)}, and is exported as written. To expand them, set dotenv.expand.`;
  return { values: dotenv, warnings: referring.length > 0 ? [warning] : [] };
}

/**
 * Builds a command's environment. Each of these overrides those before it: `.env`, the caller, the slot, the project,
 * the task.
 */
export function composeEnvironment(layers: Layers): Environment {
  const { hermetic, derived, otherExports } = layers;
  const fromFile = dotenvLayer(layers);
  const dotenv = layers.dotenvUse?.export === false ? {} : fromFile.values;
  const variables: Variables = { ...(hermetic && { TZ: "UTC" }), ...dotenv, ...visibleCaller(layers, dotenv) };
  const overridden = Object.keys(fromFile.values).map((name) => [
    name,
    ownValue(layers.caller, name) ?? fromFile.values[name],
  ]);
  const referable: Variables = { ...Object.fromEntries(overridden), ...otherExports };
  for (const [name, value] of Object.entries(otherExports)) if (name in variables) variables[name] = value;
  Object.assign(variables, derived);
  const shadowed = Object.keys(dotenv).filter((name) => {
    const slotValue = ownValue(derived, name) ?? ownValue(otherExports, name);
    return slotValue !== undefined && slotValue !== dotenv[name] && name !== "NIX_ENV" && name !== "PROJECT_ENV";
  });
  const unexpanded = new Set<string>();
  for (const layer of layers.declared) {
    if (Object.keys(layer).length > 0)
      Object.assign(variables, expandLayer(layer, { ...referable, ...variables }, unexpanded));
  }
  if (hermetic) {
    const { locale = "C.UTF-8" } = layers;
    // LC_ALL would override a locale that the declaration asks for.
    if (!Object.keys(variables).some((name) => name === "LANG" || name.startsWith("LC_"))) variables.LC_ALL = locale;
    variables.LANG ??= locale;
  }
  const path = [...layers.pathPrefix, ...(variables.PATH ?? "/usr/local/bin:/usr/bin:/bin").split(":")];
  variables.PATH = [...new Set(path)].filter((folder) => folder !== "").join(":");
  return { variables, shadowed, unexpanded: [...unexpanded], dotenvWarnings: fromFile.warnings };
}

/** Applies changes to variables. Undefined removes one. */
export function withChanges(variables: Variables, changes: Partial<Variables> = {}): Variables {
  const entries = Object.entries({ ...variables, ...changes });
  return Object.fromEntries(entries.filter((entry): entry is [string, string] => entry[1] !== undefined));
}
