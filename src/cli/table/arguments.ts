import { parseArgs } from "node:util";
import { splitList } from "../../kernel/runs/exclusion.js";
import { usageError } from "../../model/errors.js";
import { nearestName } from "../../model/names.js";
import { COMMON_OPTIONS, OPTIONS, type Option, type OptionName } from "./options.js";

interface Flag {
  name: string;
  typed: string;
  value: string | undefined;
}

const optionNamed = (name: string): Option | undefined =>
  Object.hasOwn(OPTIONS, name) ? OPTIONS[name as OptionName] : undefined;

function tokenize(words: string[]): { flags: Flag[]; positionals: string[] } {
  if (!words.some((word) => word.startsWith("-"))) return { flags: [], positionals: words };
  const options = Object.entries<Option>(OPTIONS).map(([name, { value, short }]) => [
    name,
    { type: value === undefined ? "boolean" : "string", ...(short && { short }) },
  ]);
  const { tokens, positionals } = parseArgs({
    args: words,
    options: Object.fromEntries(options),
    strict: false,
    tokens: true,
  });
  const flags = tokens.flatMap((token) =>
    token.kind === "option" ? [{ name: token.name, typed: token.rawName, value: token.value }] : [],
  );
  return { flags, positionals };
}

/** A command line. It is split before the command is known, and checked once it is. */
export class Arguments {
  readonly positionals: string[];
  /** The words after `--`. */
  readonly rest: string[];
  private readonly flags: Flag[];

  constructor(argv: string[]) {
    const divider = argv.includes("--") ? argv.indexOf("--") : argv.length;
    ({ flags: this.flags, positionals: this.positionals } = tokenize(argv.slice(0, divider)));
    this.rest = argv.slice(divider + 1);
  }

  has(name: OptionName): boolean {
    return this.flags.some((flag) => flag.name === name);
  }

  text(name: OptionName): string | undefined {
    return this.flags.findLast((flag) => flag.name === name)?.value;
  }

  /** The values of a flag that may be given more than once. */
  texts(name: OptionName): string[] {
    return this.flags.flatMap((flag) => (flag.name === name ? (flag.value ?? []) : []));
  }

  list(name: OptionName): string[] {
    return splitList(this.texts(name));
  }

  /** Reads a flag's value as a whole number. Throws if it is not one, or is below `least`. */
  integer(name: OptionName, least: number): number | undefined {
    const value = this.text(name);
    if (value === undefined || (/^\d{1,15}$/.test(value) && Number(value) >= least))
      return value === undefined ? value : Number(value);
    throw usageError(`--${name} must be a whole number of at least ${least}, not ${JSON.stringify(value)}`);
  }

  seconds(name: OptionName): number | undefined {
    const value = this.text(name);
    if (value === undefined || /^\d{1,6}(\.\d+)?$/.test(value)) return value === undefined ? value : Number(value);
    throw usageError(`--${name} must be a number of seconds, such as 30, not ${JSON.stringify(value)}`);
  }

  /** Lists every fault in the flags, given the options that the command takes. */
  flagFaults(command: string, options: OptionName[], takesRest: boolean): string[] {
    const taken: string[] = [...options, ...COMMON_OPTIONS];
    return this.flags.flatMap(({ name, typed, value }, index) => {
      const option = taken.includes(name) ? optionNamed(name) : undefined;
      if (option === undefined) {
        const nearest = nearestName(name, taken);
        const hint = takesRest ? "arguments for the command itself go after --" : `see: nixfied ${command} --help`;
        return `${command}: unknown flag ${typed}; ${nearest === undefined ? hint : `did you mean --${nearest}?`}`;
      }
      if (option.value === undefined) return value === undefined ? [] : `${typed} takes no value`;
      if (value === undefined || value.startsWith("--")) return `${typed} needs a value: ${typed} <${option.value}>`;
      const isRepeated = this.flags.slice(0, index).some((earlier) => earlier.name === name && earlier.value !== value);
      return isRepeated && !option.isList ? `${typed} is given twice; keep one` : [];
    });
  }
}
