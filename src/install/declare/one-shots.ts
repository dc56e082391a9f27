import type { ClassifiedContainer } from "../containers/roles.js";
import { verdictOfAll } from "../safety/verdict.js";
import { isSql, serviceCalled } from "../servers/draft-service.js";
import { shellOfTemplate } from "../shell/options.js";
import { isWork } from "../steps/kinds.js";
import { readContainer } from "../steps/container-steps.js";
import { objectionTo, type Piece } from "../steps/pieces.js";
import { commandOf, isPlain } from "../steps/step.js";
import type { Project } from "./project.js";
import type { RecipeTask } from "./recipe-tasks.js";
import type { DraftTask } from "./task-list.js";

/** The names of a recipe that brings a database up to date, the likeliest first. */
export const MIGRATIONS = [
  /^(db|database|prisma)[:_-]migrate[:_-](deploy|up|latest|run)$/,
  /^((db|database)[:_-])?migrate$/,
  /^((db|database)[:_-])?migrat(e|ions?)[:_-]?(deploy|up|latest|run|apply)$/,
  /^(prisma|typeorm|knex|drizzle|sequelize)[:_-]migrate$/,
];

/** Makes one task of pieces that run one after the other. */
export function taskOfPieces({ tasks, servers }: Project, names: string[], pieces: Piece[]): DraftTask | undefined {
  const [first] = pieces;
  if (first === undefined) return undefined;
  const isTest = pieces.some(({ kind }) => kind === "test");
  // A piece that needs options or a folder of its own gets a subshell.
  const lineOf = (piece: Piece): string =>
    isPlain(piece) && !/(^|\s)cd /.test(piece.script) ? piece.script : `(\n${commandOf(piece)}\n)`;
  const joined = { ...first, script: pieces.map(lineOf).join("\n"), shell: shellOfTemplate("bash -euo pipefail {0}") };
  const step = pieces.length === 1 ? first : joined;
  const verdict = verdictOfAll(pieces);
  return tasks.add(names, { command: step.script, step, verdict, services: [...servers], isTest, freshData: isTest });
}

/** Turns the one-shot containers, which run a command such as a migration and then exit, into tasks. */
export function addOneShots(project: Project): Map<ClassifiedContainer, DraftTask> {
  const { repository, recipes, containers, services } = project;
  const added = new Map<ClassifiedContainer, DraftTask>();
  for (const container of containers.filter(({ role }) => role === "job")) {
    const { name, file, words, dependsOn } = container;
    const reading = readContainer(recipes, container);
    const { pieces } = reading;
    const objection = objectionTo(reading);
    const makesBuckets = /\bmc +mb/.test(words.join(" ")) && services.some(({ preset }) => preset === "minio");
    if (objection !== undefined && !makesBuckets)
      repository.notes.warn(file, `not carried over: ${container.canRunOnHost ? `${name}: ` : ""}${objection}`);
    else if (!pieces.some(isWork)) repository.notes.guess(`${name} in ${file} is a helper that a slot does not need`);
    // If any command was skipped, make no task: a partly run migration does more harm than none.
    const task =
      objection !== undefined ? undefined : taskOfPieces(project, [name, `compose:${name}`], pieces.filter(isWork));
    if (task === undefined) continue;
    const needed = [...dependsOn.keys()].flatMap((need) => serviceCalled(project.servers, need) ?? []);
    if (needed.length > 0) task.services = needed;
    added.set(container, task);
  }
  const earlier = new Map<string, DraftTask>();
  const waiting = new Map(added);
  // Each pass takes the jobs whose dependencies are done, so jobs in a `depends_on` cycle get no `needs`.
  for (let pass = 0; pass < added.size; pass++) {
    for (const [container, task] of waiting) {
      if ([...waiting.keys()].some(({ name }) => container.dependsOn.has(name))) continue;
      task.needs = [...container.dependsOn.keys()].flatMap((need) => earlier.get(need) ?? []);
      earlier.set(container.name, task);
      waiting.delete(container);
    }
  }
  return added;
}

/**
 * Finds the tasks that create the schema in an empty database: the one-shot containers, else a migration recipe, else a
 * new task for `prisma migrate deploy`.
 */
export function migrationsOf(
  project: Project,
  oneShots: Map<ClassifiedContainer, DraftTask>,
  recipeTasks: RecipeTask[],
): DraftTask[] {
  const { repository, testServers, tasks, servers } = project;
  const isAwaited = (name: string): boolean => project.containers.some(({ dependsOn }) => dependsOn.has(name));
  const ofCompose = [...oneShots].flatMap(([{ profiles, name, known }, task]) =>
    !task.isTest &&
    (/migrat/.test(name) || (profiles.length === 0 && (isAwaited(name) || known || /init|setup|seed/.test(name))))
      ? task
      : [],
  );
  if (ofCompose.length > 0 || !testServers.some((server) => isSql(server) || server.preset === "mongodb"))
    return ofCompose;
  const usable = recipeTasks.filter(({ canRunUnchanged, kind }) => canRunUnchanged && kind === "migrate");
  const found = MIGRATIONS.map((name) => usable.find(({ recipe }) => name.test(recipe.name))).find(Boolean)?.task;
  const ofPrisma = (): DraftTask[] =>
    repository.has("prisma/migrations")
      ? [tasks.add(["migrate", "prisma:migrate"], { command: "prisma migrate deploy", services: [...servers] })]
      : [];
  return found === undefined ? ofPrisma() : [found];
}
