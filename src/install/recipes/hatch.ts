// hatch keeps named scripts for each of its environments, which `hatch run test:cov` calls.
import { join } from "node:path";
import { parse } from "smol-toml";
import type { Repository } from "../files/repository.js";
import { mappingOf, textsOf, type Mapping } from "../files/user-files.js";
import { mayFail } from "./recipe.js";

const MAX_DEPTH = 5;

function tomlOf(repository: Repository, file: string): Mapping {
  try {
    return parse(repository.peek(file));
  } catch {
    return {}; // Its scripts then count as not understood.
  }
}

function environmentsIn(repository: Repository, folder: string): Mapping {
  const { tool } = tomlOf(repository, join(folder, "pyproject.toml"));
  return {
    ...mappingOf(mappingOf(mappingOf(tool).hatch).envs),
    ...mappingOf(tomlOf(repository, join(folder, "hatch.toml")).envs),
  };
}

/** The lines that `hatch run <name>` runs, where a name may be `env:script`. Undefined if it names no script. */
export function hatchLines(repository: Repository, folder: string, name: string, args: string): string[] | undefined {
  const [script = "", environment = "default"] = name.split(":").reverse();
  const all = environmentsIn(repository, folder);
  const scripts = { ...mappingOf(mappingOf(all.default).scripts), ...mappingOf(mappingOf(all[environment]).scripts) };
  // A line may begin with another script's name, or with a dash that lets it fail.
  const expand = (own: string, given: string, depth: number): string[] =>
    textsOf(scripts[own]).flatMap((template) => {
      const line = template.replace(/^- /, "").replace(/\{args(?::([^{}]*))?\}/g, (_, usual = "") => given || usual);
      const [first = "", ...rest] = line.split(" ");
      const isCall = first !== own && Object.hasOwn(scripts, first) && depth < MAX_DEPTH;
      const lines = isCall
        ? expand(first, rest.join(" "), depth + 1)
        : [line.replace(/(?<!\$)\{[a-z].*?\}/g, "${TEMPLATE}")];
      return template.startsWith("- ") ? lines.map(mayFail) : lines;
    });
  return Object.hasOwn(scripts, script) ? expand(script, args, 0) : undefined;
}

/** The test command that hatch's configuration names. */
export function hatchTests(repository: Repository): string | undefined {
  const names = ["test", "tests", "test:test", "test:run", "tests:run"];
  const name = names.find((one) => hatchLines(repository, ".", one, "") !== undefined);
  return name ? `hatch run ${name}` : "hatch-test" in environmentsIn(repository, ".") ? "hatch test" : undefined;
}
