import type { Member } from "../containers/roles.js";
import { isSql, serviceCalled } from "../servers/draft-service.js";
import { isWork } from "../steps/classify.js";
import { readContainer } from "../steps/container-steps.js";
import type { Piece } from "../steps/pieces.js";
import type { Project } from "./project.js";
import type { RecipeTask } from "./recipe-tasks.js";
import type { DraftTask } from "./task-list.js";

/** The names of a recipe that brings a database up to date, the likeliest first. */
const MIGRATIONS = [
  /^(db|database|prisma)[:_-]migrate[:_-](deploy|up|latest|run)$/,
  /^((db|database)[:_-])?migrate$/,
  /^((db|database)[:_-])?migrat(e|ions?)[:_-](deploy|up|latest|run|apply)$/,
  /^(prisma|typeorm|knex|drizzle|sequelize)[:_-]migrate$/,
];

/** Makes one task of pieces that run one after the other. */
export function taskOfPieces({ tasks, servers }: Project, names: string[], pieces: Piece[]): DraftTask | undefined {
  const [first] = pieces;
  if (first === undefined) return undefined;
  const isTest = pieces.some(({ kind }) => kind === "test");
  const step = { ...first, script: pieces.map(({ script }) => script).join("\n") };
  return tasks.add(names, { command: step.script, step, services: [...servers], isTest, freshData: isTest });
}

/** Turns the containers that do their work and end, such as a migration, into tasks. */
export function addOneShots(project: Project): Map<Member, DraftTask> {
  const { repository, recipes, members, services } = project;
  const added = new Map<Member, DraftTask>();
  for (const member of members.filter(({ role }) => role === "job")) {
    const { name, file, words, dependsOn } = member;
    const { pieces, left } = readContainer(recipes, member);
    const makesBuckets = /\bmc +mb/.test(words.join(" ")) && services.some(({ preset }) => preset === "minio");
    if (left.length > 0 && !makesBuckets)
      repository.notes.warn(file, `not carried over: ${member.isPortable ? `${name}: ` : ""}${left[0]}`);
    else if (!pieces.some(isWork))
      repository.notes.guessed.add(`${name} in ${file} is a helper that a slot does not need`);
    // A part of a migration is worse than none.
    const task = left.length > 0 ? undefined : taskOfPieces(project, [name, `compose:${name}`], pieces.filter(isWork));
    if (task === undefined) continue;
    const needed = [...dependsOn.keys()].flatMap((need) => serviceCalled(project.servers, need) ?? []);
    if (needed.length > 0) task.services = needed;
    added.set(member, task);
  }
  const earlier = new Map<string, DraftTask>();
  const waiting = new Map(added);
  // Each pass takes the jobs that wait for no other, so a circle in depends_on gives no needs.
  for (let pass = 0; pass < added.size; pass++) {
    for (const [member, task] of waiting) {
      if ([...waiting.keys()].some(({ name }) => member.dependsOn.has(name))) continue;
      task.needs = [...member.dependsOn.keys()].flatMap((need) => earlier.get(need) ?? []);
      earlier.set(member.name, task);
      waiting.delete(member);
    }
  }
  return added;
}

/** Finds the tasks that give fresh data its schema. */
export function migrationsOf(
  project: Project,
  oneShots: Map<Member, DraftTask>,
  recipeTasks: RecipeTask[],
): DraftTask[] {
  const { repository, testServers, tasks, servers } = project;
  const isAwaited = (name: string): boolean => project.members.some(({ dependsOn }) => dependsOn.has(name));
  const ofCompose = [...oneShots].flatMap(([{ profiles, name, known }, task]) =>
    !task.isTest &&
    (/migrat/.test(name) || (profiles.length === 0 && (isAwaited(name) || known || /init|setup|seed/.test(name))))
      ? task
      : [],
  );
  if (ofCompose.length > 0 || !testServers.some((server) => isSql(server) || server.preset === "mongodb"))
    return ofCompose;
  const usable = recipeTasks.filter(({ isWhole, kind }) => isWhole && kind === "migrate");
  const found = MIGRATIONS.map((name) => usable.find(({ recipe }) => name.test(recipe.name))).find(Boolean)?.task;
  const ofPrisma = (): DraftTask[] =>
    repository.has("prisma/migrations")
      ? [tasks.add(["migrate", "prisma:migrate"], { command: "prisma migrate deploy", services: [...servers] })]
      : [];
  return found === undefined ? ofPrisma() : [found];
}
