import { join } from "node:path";
import type { JobReading } from "../ci/read-job.js";
import { addressesOf, serviceAt } from "../servers/addresses.js";
import { SHARED_URLS } from "../servers/variables.js";
import { isEnvFile } from "../steps/hazards.js";
import { serviceCalled } from "../servers/draft-service.js";
import { isWork } from "../steps/classify.js";
import { labelOf, type Piece } from "../steps/pieces.js";
import { addApplication, declaredPort, type Application } from "./applications.js";
import type { Project } from "./project.js";
import { READ_EARLIER_VARIABLES, type DraftTask } from "./task-list.js";

/**
 * Guesses the port of a server that a job starts in the background: the port that a later command waits for, else the
 * one in the server's arguments or variables.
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
  return ports.find((port) => port < 65536 && !isTaken(port)) ?? (argument || declaredPort(project, server.env));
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

/** Makes a task of each piece, and a service of each that runs in the background. Returns the tasks in their order. */
export function addPieces(project: Project, pieces: Piece[], file: string): DraftTask[] {
  const { tasks, testServers } = project;
  const added: DraftTask[] = [];
  const preparations: DraftTask[] = [];
  const running: Application[] = [];
  let hasVariables = false;
  for (const [at, piece] of pieces.entries()) {
    if (!isWork(piece)) continue;
    const lines = [...unsetExports(project, piece), ...(hasVariables ? [READ_EARLIER_VARIABLES] : []), piece.script];
    const step = { ...piece, script: lines.join("\n") };
    hasVariables ||= piece.script.includes("GITHUB_ENV");
    if (piece.isBackground) {
      const target = awaitedPort(project, piece, pieces.slice(at + 1));
      const port = target === undefined ? target : { published: target, target };
      // Remove a trailing redirection such as `> app.log 2>&1`, since a service's output goes to its own log.
      const script = step.script.replace(/( +(\d|&)?>>? *(&\d|\S+))+$/, "");
      const application = addApplication(project, {
        name: piece.container ?? "app",
        file,
        step: { ...step, script },
        port,
        after: [...preparations],
      });
      running.push(Object.assign(application, { needs: testServers.map(({ aliases }) => aliases[0] as string) }));
      // `dev` runs these tasks before it starts the service, and they must then work on the slot's own data.
      for (const task of preparations) task.freshData = false;
      continue;
    }
    const isTest = piece.kind === "test";
    const task = tasks.add([`ci:${labelOf(piece)}`], {
      command: step.script,
      step,
      services: [...testServers, ...running],
      freshData: true,
      isTest,
    });
    added.push(task);
    const isPreparation = /^(build|migrate)$/.test(piece.kind) || /^(cp|touch|mkdir)$/.test(piece.words[0] ?? "");
    if (isPreparation && !piece.script.includes("\n") && running.length === 0) preparations.push(task);
  }
  return added;
}

/** Makes a job's test tasks require the applications that the job starts with Compose. */
export function requireJobApplications({ services }: Project, { containers }: JobReading, tasks: DraftTask[]): void {
  const applications = containers.flatMap(
    ({ name, role }) => (role === "application" && serviceCalled(services, name)) || [],
  );
  for (const task of tasks.filter(({ isTest }) => isTest)) task.services.push(...applications);
}
