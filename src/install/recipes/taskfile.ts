import { join } from "node:path";
import { isRecord } from "../../model/names.js";
import { shellQuote } from "../../model/shell-quote.js";
import type { Repository } from "../files/repository.js";
import { mappingOf, textOf } from "../files/user-files.js";
import type { Recipe } from "./recipe.js";

/** Reads the public tasks of a Taskfile. */
export function taskfileTasks(repository: Repository, folder: string): Recipe[] {
  const found = repository.namesIn(folder).findLast((entry) => /^[Tt]askfile(\.dist)?\.ya?ml$/.test(entry));
  if (found === undefined) return [];
  const file = join(folder, found);
  const top = mappingOf(repository.yaml(file)[0]?.value);
  const call = (task: unknown): string => `task ${shellQuote(textOf(task) ?? "")}`;
  const lineOf = (item: unknown): string =>
    textOf(item) ?? textOf(mappingOf(item).cmd ?? mappingOf(item).defer) ?? call(mappingOf(item).task);
  return Object.entries(mappingOf(top.tasks)).flatMap(([name, value]) => {
    const task = isRecord(value) ? value : { cmds: value };
    if (task.internal === true || name.includes("*")) return [];
    const needs = [task.deps ?? []].flat().map((need) => call(textOf(need) ?? mappingOf(need).task));
    const body = [...needs, ...[task.cmds ?? task.cmd ?? []].flat().map(lineOf)].join("\n");
    const worksWithoutRunner =
      !/\{\{|\bcd /.test(body) && ![top, task].some((part) => part.env ?? part.dotenv ?? part.dir);
    return {
      name,
      file,
      runner: "task",
      call: call(name),
      separator: "--",
      body,
      worksWithoutRunner,
      summary: textOf(task.desc),
    };
  });
}
