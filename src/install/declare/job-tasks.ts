import { join } from "node:path";
import { isEnvFile } from "../files/env-files.js";
import { excerpt } from "../files/notes.js";
import { copyReasonOf, Risk, riskOf } from "../safety/verdict.js";
import { addressesOf, serviceAt } from "../servers/addresses.js";
import { SHARED_URLS } from "../servers/variables.js";
import { commandsIn } from "../shell/syntax.js";
import { needsImage, type DraftService } from "../servers/draft-service.js";
import { isWork } from "../steps/kinds.js";
import { labelOf } from "../steps/labels.js";
import type { Piece } from "../steps/pieces.js";
import { isPlain, keyOf, READ_EARLIER_VARIABLES } from "../steps/step.js";
import { withServers } from "../web/dev-servers.js";
import { addApplication, declaredPort, isApplication, type Application } from "./applications.js";
import type { Project } from "./project.js";
import type { DraftTask } from "./task-list.js";

/**
 * Guesses the port of a server that a job starts in the background: the port that a later command waits for, else the
 * one in the server's arguments or variables, else the one in its code.
 */
function awaitedPort(project: Project, server: Piece, later: Piece[]): number | undefined {
  const waits = later
    .filter(({ kind, script }) => kind === "wait" || script.startsWith("curl"))
    .map(({ script }) => script);
  const ports = [
    ...waits.join("\n").matchAll(/(?:localhost|127\.0\.0\.1|0\.0\.0\.0|tcp|wait-port|\s)[: ](\d{4,5})\b/g),
  ].map(([, port]) => Number(port));
  const isTaken = (port: number): boolean =>
    project.services.some(({ endpoints }) =>
      endpoints.some(({ inside, usual }) => inside === port || usual.includes(port)),
    );
  const argument = Number(/(?:-p|--port|PORT)[ =](\d{4,5})\b/.exec(server.script)?.[1]);
  const named = ports.find((port) => port < 65536 && !isTaken(port)) ?? (argument || declaredPort(project, server.env));
  return named ?? withServers(project.recipes, server).servers[0]?.port;
}

/**
 * Returns an `unset` line for a URL that the slot exports, such as DATABASE_URL, if the step finds that server through
 * other variables. The URL stays set if the step or an env file mentions it, as the file's value may point elsewhere.
 */
function unsetExports({ repository, services }: Project, { env, script, folder }: Piece): string[] {
  const dialled = addressesOf("", env).flatMap((address) => serviceAt(services, address) ?? []);
  const files = [".", folder].flatMap((at) =>
    repository
      .namesIn(at)
      .filter(isEnvFile)
      .map((name) => join(at, name)),
  );
  const isMentioned = (name: string): boolean =>
    env.has(name) ||
    [script, ...files.map((file) => repository.peek(file))].some((text) => new RegExp(`\\b${name}\\b`).test(text));
  const names = Object.keys(SHARED_URLS).filter(
    (name) => dialled.some((server) => SHARED_URLS[name]?.(server)) && !isMentioned(name),
  );
  return names.length > 0 ? [`unset ${names.join(" ")}`] : [];
}

/**
 * Returns those of an application's preparations that `dev` may run before it, in the checkout and on the slot's own
 * data. A mere call of one of the project's recipes may, unless it is known to change files.
 */
function preparationsForDev({ recipes, repository }: Project, preparations: DraftTask[], file: string): DraftTask[] {
  const isOwnRecipe = ({ step, verdict }: DraftTask): boolean =>
    step !== undefined &&
    verdict !== undefined &&
    riskOf(verdict) < Risk.changes &&
    isPlain(step) &&
    commandsIn(step.script).every((words) => recipes.calledBy(words, step.folder) !== undefined);
  const safe = preparations.filter((task) => !task.ephemeral || isOwnRecipe(task));
  for (const task of safe) Object.assign(task, { freshData: false, ephemeral: false });
  for (const { command } of preparations.filter((task) => !safe.includes(task)))
    repository.notes.warn(file, excerpt(command), "it needs a copy, so dev starts the application without it");
  return safe;
}

/** Where some pieces come from. A piece needs a copy if its risk is at least `copyRisk`. */
export interface Origin {
  file: string;
  servers: DraftService[];
  copyRisk: Risk;
  /** Tells its tasks from those of another job that would have the same name. */
  label?: string;
}

function applicationOf(
  project: Project,
  piece: Piece,
  later: Piece[],
  origin: Origin,
  preparations: DraftTask[],
): Application {
  const target = awaitedPort(project, piece, later);
  if (target === undefined)
    project.repository.notes.warn(
      origin.file,
      excerpt(piece.script),
      "its port is not known, so the next step does not wait for it. If it has one, give its service `ports`",
    );
  const application = addApplication(project, {
    name: piece.container ?? "app",
    file: origin.file,
    step: piece,
    port: target === undefined ? target : { published: target, target },
    after: preparationsForDev(project, preparations, origin.file),
  });
  application.copyReason = copyReasonOf(piece.verdict, origin.copyRisk);
  return Object.assign(application, { needs: origin.servers.map(({ aliases }) => aliases[0] as string) });
}

function taskOf({ tasks }: Project, piece: Piece, services: DraftService[], { copyRisk, label }: Origin): DraftTask {
  const isTest = piece.kind === "test";
  const isSame = (task: DraftTask): boolean =>
    task.step !== undefined &&
    keyOf(task.step) === keyOf(piece) &&
    task.services.length === services.length &&
    services.every((service) => task.services.includes(service));
  const name = labelOf(piece);
  const suffix = label
    ?.replace(/[^\w]+/g, "-")
    .replace(/^-|-$/g, "")
    .slice(0, 30);
  const copyReason = copyReasonOf(piece.verdict, copyRisk);
  return (
    (isTest ? undefined : tasks.all.find(isSame)) ??
    tasks.add([`ci:${name}`, ...(suffix && suffix !== name ? [`ci:${name}:${suffix}`] : [])], {
      command: piece.script,
      step: piece,
      services,
      freshData: true,
      isTest,
      verdict: piece.verdict,
      copyReason,
      ephemeral: copyReason !== undefined,
    })
  );
}

/** Makes a task of each piece, and a service of each that runs in the background. Returns the tasks in their order. */
export function addPieces(project: Project, pieces: Piece[], origin: Origin): DraftTask[] {
  const added: DraftTask[] = [];
  const preparations: DraftTask[] = [];
  const running: Application[] = [];
  const earlier = project.services.filter(isApplication);
  let hasVariables = false;
  for (const [at, own] of pieces.entries()) {
    if (!isWork(own)) continue;
    const piece: Piece = {
      ...own,
      prelude: [...unsetExports(project, own), ...(hasVariables ? [READ_EARLIER_VARIABLES] : [])],
    };
    hasVariables ||= piece.script.includes("GITHUB_ENV");
    if (piece.isBackground) {
      const ofEarlierJob = earlier.find(({ step }) => keyOf(step) === keyOf(piece));
      running.push(ofEarlierJob ?? applicationOf(project, piece, pieces.slice(at + 1), origin, preparations));
      continue;
    }
    // A linter or a compiler may ask the database for its schema, but has no use for a helper's container.
    const servers = origin.servers.filter((server) => !(/^(check|build)$/.test(piece.kind) && needsImage(server)));
    const task = taskOf(project, piece, [...servers, ...running], origin);
    added.push(task);
    const isPreparation = /^(build|migrate)$/.test(piece.kind) || /^(cp|touch|mkdir)$/.test(piece.words[0] ?? "");
    if (isPreparation && !piece.script.includes("\n") && running.length === 0) preparations.push(task);
  }
  return added;
}
