import { join } from "node:path";
import { isRecord } from "../../model/names.js";
import { shellQuote } from "../../model/shell-quote.js";
import type { Repository } from "../files/repository.js";
import { mappingOf, textOf } from "../files/user-files.js";
import { withoutTemplates, type Recipe } from "./recipe.js";

/** Reads the tasks of a Taskfile. */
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
    if (name.includes("*")) return [];
    const needs = [task.deps ?? []].flat().map((need) => call(textOf(need) ?? mappingOf(need).task));
    const commands = [task.cmds ?? task.cmd ?? []].flat();
    const move = task.dir === undefined ? "" : `cd "${textOf(task.dir)}" && `;
    const lines = [...needs, ...commands.map((item) => move + lineOf(item))];
    const worksWithoutRunner =
      !lines.some((line) => /\{\{|\n./.test(line)) &&
      ![top, task, ...commands.map(mappingOf)].some(
        (part) => part.env ?? part.dotenv ?? part.set ?? part.defer ?? part.ignore_error,
      );
    return {
      name,
      file,
      runner: "task",
      call: call(name),
      separator: "--",
      lines: lines.map(withoutTemplates),
      isHidden: task.internal === true,
      worksWithoutRunner,
      summary: textOf(task.desc),
    };
  });
}
