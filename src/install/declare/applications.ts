import { variableStem } from "../../model/names.js";
import type { Port } from "../containers/container.js";
import type { ClassifiedContainer } from "../containers/roles.js";
import { textsIn, type Values } from "../files/values.js";
import { readProcfile } from "../recipes/procfile.js";
import { serviceCalled, type DraftService } from "../servers/draft-service.js";
import { portKeysOf } from "../servers/ports.js";
import { isWork } from "../steps/kinds.js";
import { readContainer } from "../steps/container-steps.js";
import { objectionTo, readStep, type Piece } from "../steps/pieces.js";
import { plainStep, type Step } from "../steps/step.js";
import { commandsIn } from "../shell/syntax.js";
import { PORT_VARIABLE } from "../web/node-servers.js";
import { taskOfPieces } from "./one-shots.js";
import type { Project } from "./project.js";
import { declaredStep, moveTo, type DraftTask } from "./task-list.js";

const USUAL_WEB_PORT = 5000;

/** A service that runs the project's own code. */
export interface Application extends DraftService {
  step: Step;
  after: DraftTask[];
  /** Why a `ci` that starts it needs a copy, if it does. */
  copyReason?: string;
  /** The variable through which its port for hot reload can be chosen. */
  hotReloadVariable?: string;
}

/** What a service needs so that the addresses which it gives to a browser lead to its own checkout. */
export interface PublicVariables {
  env: Record<string, string>;
  /** Lines of bash, for the values that are only a part of a URL. */
  prelude: string[];
}

export const isApplication = (service: DraftService): service is Application => service.role === "application";

/** The port that the project's variables give its application. */
export function declaredPort({ dotenv }: Project, env: Values): number | undefined {
  const texts = Object.entries({ ...(dotenv && textsIn(dotenv.values)), ...textsIn(env) });
  return texts
    .map(([name, text]) => (PORT_VARIABLE.test(name) ? Number(text) : 0))
    .find((port) => port > 0 && port < 65536);
}

export function addApplication(
  project: Project,
  { name, file, step, port, after }: Pick<Application, "name" | "file" | "step" | "after"> & { port: Port | undefined },
): Application {
  const usual = port === undefined ? [] : [...new Set([port.published ?? port.target, port.target])];
  const application: Application = {
    name,
    aliases: [name],
    file,
    step,
    after,
    role: "application",
    isEnabled: true,
    settings: {},
    endpoints: port === undefined ? [] : [{ name: "http", inside: port.target, usual, fallback: port.target }],
    needs: project.servers.map(({ aliases }) => aliases[0] as string),
    declared: { command: step.script },
  };
  project.services.push(application);
  return application;
}

/**
 * Returns an application's keys in the declaration. A hard-coded port in its arguments or variables is replaced with
 * `$PORT`, so that it listens on the slot's port.
 */
export function declaredApplication(
  { dotenv, services }: Project,
  application: Application,
  forBrowser: PublicVariables,
): object {
  const { step, endpoints, after, hotReloadVariable } = application;
  const port = String(endpoints[0]?.inside);
  const script = step.script.includes("'")
    ? step.script
    : step.script.replace(
        new RegExp(`(?<=(-p|port|-b|bind)[ =]|[\\d.]{7}:|PORT=|runserver )${port}\\b`, "g"),
        "$$PORT",
      );
  const declared = declaredStep(
    { ...step, script, prelude: [...moveTo(step.folder), ...(step.prelude ?? []), ...forBrowser.prelude] },
    services,
  );
  const portVariables = [...(dotenv?.values ?? []), ...step.env].filter(
    ([name, { text }]) => PORT_VARIABLE.test(name) && text === port,
  );
  const env = {
    ...(declared.env as object),
    ...Object.fromEntries(portVariables.map(([name]) => [name, "${PORT}"])),
    ...(hotReloadVariable && { [hotReloadVariable]: `\${${variableStem(portKeysOf(application).hmr ?? "")}_PORT}` }),
    ...forBrowser.env,
    PORT: undefined,
  };
  return { ...declared, env, after: after.map(({ id }) => id) };
}

/** Splits a process's commands into the last one, which keeps running, and a task that runs the earlier ones. */
function readProcess(
  project: Project,
  name: string,
  { pieces }: { pieces: Piece[] },
): { main?: Piece; before: DraftTask[] } {
  const work = pieces.filter(isWork);
  const before = taskOfPieces(
    project,
    [`${name}:prepare`],
    work.slice(0, -1).filter(({ isBackground }) => !isBackground),
  );
  return { main: work.at(-1), before: before === undefined ? [] : [before] };
}

function addContainers(project: Project, oneShots: Map<ClassifiedContainer, DraftTask>): void {
  const { repository, recipes, containers, services } = project;
  const skipped: ClassifiedContainer[] = [];
  for (const container of containers.filter(
    ({ role, name }) => role === "application" && !serviceCalled(services, name),
  )) {
    const { name, file, dependsOn, ports, dockerfile, profiles } = container;
    const reading = readContainer(recipes, container);
    const isUsable = objectionTo(reading) === undefined && reading.pieces.some(isWork);
    const { main, before } = isUsable ? readProcess(project, name, reading) : { before: [] };
    if (main === undefined) {
      // The command for development takes the place of such a container's, if the project has one.
      if (ports.length === 0 || project.development.processes.length === 0) skipped.push(container);
      continue;
    }
    const awaited = [...oneShots].flatMap(([job, task]) => (dependsOn.has(job.name) && !task.isTest ? task : []));
    const application = addApplication(project, {
      name,
      file,
      step: main,
      port: ports[0] ?? dockerfile?.ports[0],
      after: [...awaited, ...before],
    });
    application.isEnabled = profiles.length === 0;
    application.container = container;
    const jobsNeeds = [...oneShots.keys()].flatMap((job) => (dependsOn.has(job.name) ? [...job.dependsOn.keys()] : []));
    if (dependsOn.size > 0) application.needs = [...dependsOn.keys(), ...jobsNeeds];
  }
  if (skipped[0] !== undefined)
    repository.notes.warn(
      skipped[0].file,
      skipped.map(({ name }) => name).join(", "),
      "not carried over: the command of its Dockerfile or image is missing or needs the container. Declare it as a service with a command",
    );
}

function addProcesses(project: Project): void {
  const { repository, recipes, services } = project;
  const processes = readProcfile(repository);
  // A Procfile without `.dev` or `.local` in its name says how the application is deployed.
  const hasOtherWay =
    project.development.isComplete || services.some((one) => isApplication(one) && one.container && one.isEnabled);
  if (processes[0]?.file === "Procfile" && hasOtherWay)
    return repository.notes.guess("the Procfile is for a deployment, so its processes are no services");
  const release = processes.find(({ name }) => name === "release");
  const reading = release && readStep(recipes, plainStep(release.script));
  const objection = reading && objectionTo(reading);
  if (objection !== undefined) repository.notes.warn(release?.file ?? "", "release", `not carried over: ${objection}`);
  const work = objection === undefined ? (reading?.pieces.filter(isWork) ?? []) : [];
  const after = [taskOfPieces(project, ["release", "procfile:release"], work) ?? []].flat();
  for (const { name, file, script } of processes.filter((process) => process !== release)) {
    const isThere = services.some((service) => isApplication(service) && service.step.script === script);
    if (isThere || serviceCalled(services, name)?.role === "application") continue;
    const argument = /(?:-p|--port|PORT)[ =](?:\$\{PORT:-)?(\d{4,5})\b/.exec(script)?.[1];
    const serves = name === "web" || argument !== undefined || /\$\{?PORT\b/.test(script);
    const target = Number(argument) || (name === "web" && declaredPort(project, new Map())) || USUAL_WEB_PORT;
    if (commandsIn(script).length > 0)
      addApplication(project, {
        name,
        file,
        step: plainStep(script),
        port: serves ? { published: target, target } : undefined,
        after,
      });
  }
  if (processes[0])
    repository.notes.found.add(`in ${processes[0].file}: ${processes.map(({ name }) => name).join(", ")}`);
}

/** Makes services of the compose file's containers that run the project, and of the Procfile's processes. */
export function addApplications(project: Project, oneShots: Map<ClassifiedContainer, DraftTask>): void {
  addContainers(project, oneShots);
  addProcesses(project);
}
