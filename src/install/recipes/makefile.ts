import { join } from "node:path";
import type { Repository } from "../files/repository.js";
import type { Recipe } from "./recipe.js";

const RULE = /^([\w][\w ./\\:-]*?)\s*(?<!\\)::?(?![:=])([^=#;]*)(?:;([^#]*))?(?:##?\s*(.*))?$/;
const VARIABLE = /^(?:export +)?([\w-]+) *[:?!]*= *(.*)$/;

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
    .replace(/^define\b[^]*?^endef/gm, "")
    .split(/\r?\n/);
}

/** Reads a Makefile's targets as recipes. A target with a dot or slash is taken for a file, unless it is `.PHONY`. */
export function makeTargets(repository: Repository, folder: string): Recipe[] {
  const file = ["GNUmakefile", "makefile", "Makefile"].find((name) => repository.namesIn(folder).includes(name));
  if (file === undefined) return [];
  const lines = linesOf(repository, folder, join(folder, file));
  const phony = lines.flatMap((line) => /^\.PHONY\s*:(.*)/.exec(line)?.[1]?.split(/\s+/) ?? []);
  const variables = new Map([["MAKE", "make"]]);
  const targets = new Map<string, { steps: string[]; summary?: string }>();
  let current: string[][] = [];
  for (const line of lines) {
    const [, variable, value = ""] = VARIABLE.exec(line) ?? [];
    const [, names, needs = "", inline = "", summary] = (variable === undefined && RULE.exec(line)) || [];
    if (variable !== undefined) variables.set(variable, value);
    if (line.startsWith("\t")) for (const steps of current) steps.push(line.replace(/^[\s@+-]+/, ""));
    else if (/^[^\s#]/.test(line) && !/^(if|else|endif)/.test(line)) current = [];
    for (const name of names?.replaceAll("\\:", ":").split(/ +/) ?? []) {
      const target = targets.get(name) ?? { steps: [] };
      target.steps.push(...(needs.match(/[^\s|]+/g) ?? []).map((need) => `make ${need}`), inline);
      targets.set(name, { steps: target.steps, summary: summary ?? target.summary });
      current.push(target.steps);
    }
  }
  const expand = (text: string): string =>
    text.replace(/\$\$|\$[({]([\w-]+)[)}]/g, (whole, name?: string) => variables.get(name ?? "") ?? whole);
  const hasExports = lines.some((line) => /^(export\b|\.EXPORT_ALL|\.ONESHELL)/.test(line));
  return [...targets]
    .filter(([name]) => phony.includes(name) || !/[./]/.test(name))
    .map(([name, { steps, summary }]) => {
      const body = expand(expand(steps.join("\n")));
      return {
        name,
        file: join(folder, file),
        runner: "make",
        call: `make ${name}`,
        body: body.replaceAll("$$", "$"),
        // Make runs each line in a new shell, so without make a `cd` would also affect the lines after it.
        worksWithoutRunner: !hasExports && !/\$|\bcd /.test(body.replaceAll("$$", "")),
        summary,
      };
    });
}
