import { basename } from "node:path";
import { excerpt } from "../files/notes.js";
import { placeholder, writtenForm, type Value } from "../files/values.js";
import { bodyOf } from "../recipes/recipe.js";
import { serviceCalled } from "../servers/draft-service.js";
import { withServers, type DevServer, type ServingProcess } from "../web/dev-servers.js";
import { shows } from "../web/frameworks.js";
import { addApplication, isApplication, type Application } from "./applications.js";
import { devCommandOf } from "./dev-commands.js";
import { devMigrations } from "./dev-migration.js";
import type { Project } from "./project.js";
import type { DraftTask } from "./task-list.js";

/** A first start compiles the application, while other checkouts may be doing the same. */
const READY_TIMEOUT_SEC = 180;
const KEEPS_RUNNING = /watch|\s-w\b|nodemon|worker|queue/;
/** The variables with which a container or a Procfile says that it is deployed. */
const DEPLOYED = /^(NODE|RAILS|RACK|MIX|APP)_ENV$/;

const THE_SLOTS_PORT: Value = { text: "", isPrivate: false, written: writtenForm(placeholder("PORT")), password: "" };

export const isUsedByTasks = ({ tasks }: Project, application: Application): boolean =>
  tasks.all.some(({ services }) => services.includes(application));

const serversOf = ({ recipes }: Project, { step }: Application): DevServer[] =>
  withServers(recipes, { script: step.script, folder: step.folder }).servers;

/** Whether a service already runs a process, as the line of a `Procfile.dev` may. */
function runs(project: Project, application: Application, [server]: DevServer[]): boolean {
  const isSame = ({ framework, command }: DevServer): boolean =>
    command.folder === server?.command.folder &&
    (framework === undefined ? command.words.join() === server.command.words.join() : framework === server.framework);
  return serversOf(project, application).some(isSame);
}

/** The service that runs the same application in another way, as a Procfile's `web` or a container does. */
function counterpartOf(
  project: Project,
  candidates: Application[],
  server: DevServer,
  isFront: boolean,
): Application | undefined {
  const listening = candidates.filter(({ endpoints, name }) => endpoints.length > 0 || name === "web");
  const inFolder = listening.filter(({ step }) => step.folder === server.command.folder);
  const isOtherFramework = (application: Application): boolean =>
    serversOf(project, application).some(({ framework }) => framework !== undefined);
  const free = inFolder.filter((application) => !isOtherFramework(application));
  return (
    listening.find(({ endpoints }) => endpoints[0]?.inside === server.port && (isFront || inFolder.length > 0)) ??
    (isFront ? free.find(({ name }) => name === "web") : undefined) ??
    (free.length === 1 ? free[0] : undefined)
  );
}

function nameFor({ services }: Project, { folder, recipe, script, servers }: ServingProcess, isFront: boolean): string {
  const ofScript = recipe?.name.replace(/^(dev|start|watch)([:_-]|$)|[:_-](dev|watch)$/g, "");
  const program = (servers[0]?.framework?.name ?? (servers[0] ? "server" : (script.split(" ")[0] ?? ""))).toLowerCase();
  const names = [
    isFront && folder === "." ? "web" : "",
    folder === "." ? "" : basename(folder),
    ofScript ?? "",
    program,
  ];
  const valid = names.filter(Boolean).map((name) => name.replace(/[^\w-]+/g, "-"));
  return valid.find((name) => serviceCalled(services, name) === undefined) ?? `${valid[0]}-dev`;
}

/** Gives a service the further ports of its servers, and the probe that says when it is ready. */
function describePorts({ repository }: Project, application: Application, [main, ...others]: DevServer[]): void {
  if (main === undefined) return;
  const { endpoints, declared } = application;
  const add = (name: string, port: number): void => {
    if (!endpoints.some(({ inside }) => inside === port))
      endpoints.push({ name, inside: port, usual: [port], fallback: port });
  };
  if (endpoints.length === 0) add("http", main.port);
  const hotReload = [main, ...others].find((server) => server.hotReload)?.hotReload;
  if (hotReload !== undefined) add("hmr", hotReload.port);
  application.hotReloadVariable = endpoints.some(({ name }) => name === "hmr") ? hotReload?.variable : undefined;
  for (const [at, { port }] of others.entries()) add(`http${at + 2}`, port);
  const { health } = main.framework ?? {};
  // A working application may answer `/` with 404 or 401, so only a path that is made for it is asked.
  const hasHealth = health !== undefined && shows(repository, main.command.folder, health);
  declared.probes = { ready: [hasHealth ? { kind: "http", path: health.path } : { kind: "tcp", endpoint: "http" }] };
  declared.readyTimeoutSec = READY_TIMEOUT_SEC;
}

function warnOfFixedPorts({ repository }: Project, application: Application, takesPort: boolean): void {
  const isFixed = ({ name }: { name: string }): boolean =>
    name === "http" ? !takesPort : name !== "hmr" || application.hotReloadVariable === undefined;
  for (const { name, inside } of application.endpoints.filter(isFixed))
    repository.notes.warn(
      application.name,
      `${name === "hmr" ? "its hot reload" : "it"} listens on the fixed port ${inside}, which outside a private network works only if it is a Node, Python or Ruby program`,
    );
}

/** Makes a service of a process, or lets the service that ran the application as it is deployed run that process. */
function serviceOf(
  project: Project,
  process: ServingProcess,
  name: string,
  deployed: Application | undefined,
): Application {
  const { step, takesPort } = devCommandOf(project.recipes, process);
  const [server] = process.servers;
  if (server?.variable !== undefined) step.env.set(server.variable, THE_SLOTS_PORT);
  const file = process.recipe?.file ?? server?.framework?.start?.file ?? "package.json";
  const application = deployed ?? addApplication(project, { name, file, step, after: [], port: undefined });
  const what = `the service ${application.name} runs ${excerpt(process.script)}`;
  const instead = deployed === undefined ? "" : `, in place of ${excerpt(deployed.step.script)} of ${deployed.file}`;
  project.repository.notes.guess(`${what}${server ? ` for port ${server.port}` : ""}${instead}`, application);
  if (deployed !== undefined) {
    const kept = [...deployed.step.env].filter(
      ([variable, { text }]) => !(DEPLOYED.test(variable) && /^prod/.test(text)),
    );
    deployed.step = { ...step, env: new Map([...kept, ...step.env]) };
    const published = deployed.container ? (deployed.endpoints[0]?.usual ?? []) : [];
    const port = (server as DevServer).port;
    deployed.endpoints = [{ name: "http", inside: port, usual: [...new Set([...published, port])], fallback: port }];
  }
  describePorts(project, application, process.servers);
  warnOfFixedPorts(project, application, takesPort);
  return application;
}

/** Takes `task.dev` away, since `nixfied dev` would run it in place of the services that now do its work. */
function dropDevTask({ tasks }: Project, call: string): void {
  const task = tasks.named("dev");
  if (task?.command.startsWith(`${call} `)) tasks.all.splice(tasks.all.indexOf(task), 1);
}

/** Keeps a line of a Procfile or a container that already starts a framework's server, and says where that listens. */
function keepAsWritten(project: Project, application: Application): void {
  const servers = serversOf(project, application);
  const port = servers[0]?.port;
  // A Procfile's `web` without a port was given the one that its runners use, but the developer knows the framework's.
  if (port !== undefined && application.container === undefined)
    application.endpoints = [{ name: "http", inside: port, usual: [port], fallback: port }];
  describePorts(project, application, servers);
}

function addWatcher(project: Project, process: ServingProcess): void {
  const { script, recipe } = process;
  if (KEEPS_RUNNING.test(`${script} ${recipe === undefined ? "" : bodyOf(recipe)}`))
    serviceOf(project, process, nameFor(project, process, false), undefined);
  else
    project.repository.notes.warn(
      recipe?.file ?? "package.json",
      excerpt(script),
      "not carried over: it neither serves nor watches, so `up` does not run it",
    );
}

/**
 * Makes services of what a developer runs to see the application in a browser. A service that a task requires keeps its
 * command and its variables, so that `ci` means the same with and without this. `migrations` are those of the tests.
 */
export function addDevApplications(project: Project, migrations: DraftTask[]): void {
  const { services, repository } = project;
  const { processes, replaced } = project.development;
  const serving = processes.filter(({ servers }) => servers.length > 0);
  const earlier = services.filter(isApplication).filter(({ isEnabled }) => isEnabled);
  const unclaimed = new Set(earlier.filter((one) => !serving.some(({ servers }) => runs(project, one, servers))));
  const front = serving.find(({ servers }) => servers[0]?.framework !== undefined) ?? serving[0];
  const hasOwnCommand = ({ servers }: ServingProcess): boolean => servers[0]?.framework?.start !== undefined;
  const ofContainers = migrations.filter(({ step, ephemeral }) => step !== undefined && !ephemeral);
  for (const process of serving) {
    const server = process.servers[0] as DevServer;
    const running = earlier.find((one) => runs(project, one, process.servers));
    const existing = running ?? counterpartOf(project, [...unclaimed], server, process === front);
    if (existing !== undefined) unclaimed.delete(existing);
    if (existing !== undefined && isUsedByTasks(project, existing)) {
      const isSame = existing.step.script.replace(" run ", " ") === process.script.replace(" run ", " ");
      if (isSame) describePorts(project, existing, process.servers);
      else
        repository.notes.warn(
          existing.name,
          `the tests need it as ${excerpt(existing.step.script)}, so \`up\` runs that, and not ${excerpt(process.script)}`,
        );
      continue;
    }
    const isKept = running !== undefined && hasOwnCommand(process);
    if (isKept) keepAsWritten(project, running);
    const application = isKept
      ? running
      : serviceOf(project, process, nameFor(project, process, process === front), existing);
    // Beside a server such as Laravel's, Vite only serves the assets.
    const servesAssets =
      !hasOwnCommand(process) && serving.some((one) => hasOwnCommand(one) && one.folder === process.folder);
    const given = application.after.length > 0 ? application.after : ofContainers;
    if (!servesAssets) application.after = devMigrations(project, server, given);
  }
  for (const process of processes.filter(({ servers }) => servers.length === 0))
    if (!earlier.some(({ step }) => step.script === process.script)) addWatcher(project, process);
  if (replaced?.name === "dev") dropDevTask(project, replaced.call);
}
