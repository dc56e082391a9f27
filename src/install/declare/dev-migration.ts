import { shellQuote } from "../../model/shell-quote.js";
import { developmentValues } from "../files/env-files.js";
import { bodyOf, type Recipe } from "../recipes/recipe.js";
import { Risk, riskOf } from "../safety/verdict.js";
import { isLocal } from "../servers/addresses.js";
import { isWork } from "../steps/kinds.js";
import { readStep } from "../steps/pieces.js";
import { judgeStep, plainStep } from "../steps/step.js";
import type { DevServer } from "../web/dev-servers.js";
import { inEnvironment } from "../web/development.js";
import { shows, type Framework } from "../web/frameworks.js";
import { MIGRATIONS } from "./one-shots.js";
import type { Project } from "./project.js";
import type { DraftTask } from "./task-list.js";

/** Runs a program of the folder's own packages, and never downloads one. */
const PACKAGE_RUNNER = "npx --no ";
const DATABASE_ADDRESS =
  /^(\w+_)?(DATABASE|DB|POSTGRES(QL)?|PG|MYSQL|MONGO(DB)?|DIRECT)_?(\w+_)?(URL|URI|HOST(NAME)?)$/;
/** Matches the migrations that write new ones, ask questions, or lose data. */
const NOT_FOR_EVERY_START = /\bmigrate dev\b|\b(reset|drop|fresh|refresh|rollback|seed)\b/;

/** The variable of development that names a database on another machine, if there is one. */
function remoteDatabaseOf({ repository }: Project, folder: string): string | undefined {
  const values = new Map([...developmentValues(repository, "."), ...developmentValues(repository, folder)]);
  return [...values].find(([name, { text }]) => {
    const host = /^(?:[\w+:]+:\/\/(?:.*@)?)?([\w-]+(?:\.[\w-]+)+)(?:[:/?]|$)/.exec(text)?.[1];
    const isFile = /^(file|sqlite\w*):/.test(text) || (/UR[LI]$/.test(name) && !text.includes("://"));
    return DATABASE_ADDRESS.test(name) && host !== undefined && !isFile && !isLocal(host);
  })?.[0];
}

function isSafeMigration({ recipes }: Project, recipe: Recipe, folder: string): boolean {
  const step = { ...plainStep(recipe.call), folder };
  const { pieces } = readStep(recipes, step);
  const runsUnchanged = pieces.length === 1 && pieces.every(isWork) && pieces[0]?.script === recipe.call;
  return runsUnchanged && riskOf(judgeStep(recipes, step)) < Risk.changes && !NOT_FOR_EVERY_START.test(bodyOf(recipe));
}

/** The command that brings a folder's database up to date: the project's own script, or else its framework's. */
function migrationIn(project: Project, folder: string, framework: Framework | undefined): string | undefined {
  const { repository, recipes } = project;
  const safe = (name: RegExp): Recipe | undefined =>
    recipes
      .in(folder)
      .find(
        (one) =>
          (one.runner === "script" || framework?.code !== undefined) &&
          name.test(one.name) &&
          isSafeMigration(project, one, folder),
      );
  const { migration, start } = framework ?? {};
  const script = start === undefined || migration === undefined ? MIGRATIONS.map(safe).find(Boolean)?.call : undefined;
  if (script !== undefined) return script;
  if (migration && shows(repository, folder, migration)) return inEnvironment(repository, folder, migration.command);
  return repository.has(`${folder}/prisma/migrations`) ? `${PACKAGE_RUNNER}prisma migrate deploy` : undefined;
}

/** The same, as a command for the project's root, where a workspace often has its migration. */
function migrationCommandOf(project: Project, { command: { folder }, framework }: DevServer): string | undefined {
  const own = migrationIn(project, folder, framework);
  if (folder === ".") return own;
  return own === undefined ? migrationIn(project, ".", undefined) : `cd ${shellQuote(`./${folder}`)} && ${own}`;
}

/** Finds the task that runs a command on the slot's own data, or adds one. */
function taskFor({ tasks, servers }: Project, command: string): DraftTask {
  const forms = [command, command.replace(PACKAGE_RUNNER, "")];
  const isSame = (task: DraftTask): boolean =>
    !task.freshData && !task.ephemeral && forms.includes(task.command.replace(/( --)? "\$@"$/, ""));
  const task = tasks.all.find(isSame) ?? tasks.add(["migrate", "dev:migrate"], { command });
  if (task.services.length === 0) task.services = [...servers];
  return task;
}

/**
 * Returns the tasks that migrate a slot's own database before a server starts: those that the compose file or the
 * Procfile has `given`, or else the project's usual one.
 */
export function devMigrations(project: Project, server: DevServer, given: DraftTask[]): DraftTask[] {
  const command = migrationCommandOf(project, server);
  const remote = remoteDatabaseOf(project, server.command.folder);
  if (remote === undefined) return given.length > 0 || command === undefined ? given : [taskFor(project, command)];
  if (command !== undefined || given.length > 0)
    project.repository.notes.warn(
      `${remote} names a database on another machine, so no migration runs before the application starts. To have one, name its task in the service's \`after\``,
    );
  return [];
}
