import { join } from "node:path";
import type { Repository } from "../files/repository.js";
import { mayFail, type Recipe } from "./recipe.js";

const RULE = /^([\w][\w ./\\:-]*?)\s*(?<!\\)::?(?![:=])([^=#;]*)(?:;([^#]*))?(?:##?\s*(.*))?$/;
const VARIABLE = /^(?:export +)?([\w-]+) *[:?!+]*= *(.*)$/;
/** A call of the shell that make does not put off until a target needs its value. */
const CALL_WHEN_READ = /^(?:(?:export +)?[\w-]+ *:+= *)?(\$\(shell .*\))\s*$/;
const MAX_DEPTH = 5;
const MAX_LENGTH = 10_000;

/** Returns a Makefile's lines, after inlining `include` files, joining continued lines and removing `define` blocks. */
function linesOf(repository: Repository, folder: string, file: string): string[] {
  const included = (_: string, names: string): string =>
    names
      .split(/\s+/)
      .filter((name) => !/\.env/.test(name))
      .map((name) => repository.peek(join(folder, name)))
      .join("\n");
  return (repository.read(file) ?? "")
    .replace(/^-?include +(.+)$/gm, included)
    .replace(/\\\r?\n\s*/g, " ")
    .replace(/\$\(shell (?:which|command -v) ([\w-]+)[^()]*\)/g, "$1")
    .replace(/^define\b[^]*?^endef/gm, "")
    .split(/\r?\n/);
}

/** Replaces the variables that the Makefile sets, also inside each other. */
function expand(step: string, variables: Map<string, string>): string {
  let text = step;
  for (let depth = 0; depth < MAX_DEPTH && text.length < MAX_LENGTH; depth++)
    text = text.replace(/\$\$|\$[({]([\w-]+)[)}]/g, (whole, name?: string) => variables.get(name ?? "") ?? whole);
  return text;
}

/** Turns an expanded line into what the shell gets. A variable that is left comes from the environment. */
function asShell(step: string, target: string): string {
  const known: Partial<Record<string, string>> = { $$: "$", "$@": target, "$(shell ": "$(", "$(CURDIR)": "${PWD}" };
  const script = step
    .replace(/^[\s@+-]+/, "")
    .replace(/\$[$@]|\$\(shell |\$\((\w+)\)/g, (whole, name?: string) => known[whole] ?? `\${${name}}`);
  return /^[\s@+]*-/.test(step) ? mayFail(script) : script;
}

/**
 * Reads a Makefile's targets as recipes. A target with a dot or slash is taken for a file, unless it is `.PHONY`.
 * `settings` are the variables of make's command line, as `NAME=value`, and `named` is the file of its `-f`.
 */
export function makeTargets(repository: Repository, folder: string, settings: string[] = [], named?: string): Recipe[] {
  const file =
    named ?? ["GNUmakefile", "makefile", "Makefile"].find((name) => repository.namesIn(folder).includes(name));
  if (file === undefined) return [];
  const lines = linesOf(repository, folder, join(folder, file));
  const phony = lines.flatMap((line) => /^\.PHONY\s*:(.*)/.exec(line)?.[1]?.split(/\s+/) ?? []);
  const variables = new Map(Object.entries({ MAKE: "make", RM: "rm -f" }));
  const targets = new Map<string, { steps: string[]; summary?: string }>();
  let current: string[][] = [];
  for (const line of lines) {
    const [, variable, value = ""] = VARIABLE.exec(line) ?? [];
    const [, names, needs = "", inline = "", summary] = (variable === undefined && RULE.exec(line)) || [];
    if (variable !== undefined)
      variables.set(variable, /^[^=]*\+=/.test(line) ? `${variables.get(variable) ?? ""} ${value}` : value);
    if (line.startsWith("\t")) for (const steps of current) steps.push(line);
    else if (/^[^\s#]/.test(line) && !/^(if|else|endif)/.test(line)) current = [];
    for (const name of names?.replaceAll("\\:", ":").split(/ +/) ?? []) {
      const target = targets.get(name) ?? { steps: [] };
      target.steps.push(...(needs.match(/[^\s|]+/g) ?? []).map((need) => `make ${need}`), inline);
      targets.set(name, { steps: target.steps, summary: summary ?? target.summary });
      current.push(target.steps);
    }
  }
  for (const [, name = "", value = ""] of settings.map((setting) => VARIABLE.exec(setting) ?? []))
    variables.set(name, value);
  const hasExports = lines.some((line) => /^(export\b|\.EXPORT_ALL|\.ONESHELL|\.?SHELL)/.test(line));
  const isOneShell = lines.some((line) => line.startsWith(".ONESHELL"));
  const linesWhenRead = lines
    .flatMap((line) => CALL_WHEN_READ.exec(line)?.[1] ?? [])
    .map((call) => `: ${asShell(expand(call, variables), "")}`);
  return Array.from(targets, ([name, { steps, summary }]) => {
    const expanded = steps.filter((step) => step.trim() !== "").map((step) => expand(step, variables));
    const scripts = expanded.map((step) => asShell(step, name));
    return {
      name,
      file: join(folder, file),
      runner: "make",
      call: `make ${name}`,
      lines: isOneShell ? [scripts.join("\n")] : scripts,
      linesWhenRead,
      isHidden: !phony.includes(name) && /[./]/.test(name),
      worksWithoutRunner: !hasExports && !expanded.join().replaceAll("$$", "").includes("$"),
      summary,
    };
  });
}
