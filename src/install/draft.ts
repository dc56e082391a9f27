import { localPortsIn } from "../kernel/isolation/port-owners.js";
import { isRecord, someOf } from "../model/names.js";
import { shellQuote } from "../model/shell-quote.js";
import { withNeeds } from "../model/start-order.js";
import { isApplication } from "./declare/applications.js";
import { addTasksAndCi } from "./declare/ci-workflow.js";
import type { CopyCause } from "./declare/in-a-copy.js";
import { inManualOrder } from "./declare/key-order.js";
import { disableImages, noteMissingServers } from "./declare/missing-servers.js";
import { copyOptions, dotenvOptions, lacksPackages, projectId } from "./declare/options.js";
import { hideOtherDatabases } from "./declare/other-databases.js";
import type { Project } from "./declare/project.js";
import { declaredServices } from "./declare/service-text.js";
import { addSetup } from "./declare/setup.js";
import type { DraftTask } from "./declare/task-list.js";
import { NixCode, type JsonStyle } from "./files/declaration-text.js";
import { jsonStyleOf } from "./files/json-style.js";
import type { Guess, LeftOut, Question, Replaced, Subject } from "./files/notes.js";
import { Repository } from "./files/repository.js";
import { readProject } from "./read-project.js";
import type { DraftRequest } from "./request.js";
import { needsImage, serviceCalled } from "./servers/draft-service.js";
import { nameServices, planPorts } from "./servers/ports.js";
import type { Machine } from "./servers/sources.js";
import { projectVariables, type ProjectAddresses } from "./servers/variables.js";

/** A generated declaration, with what the install tells the user about it. */
export interface Draft {
  declaration: object;
  jsonStyle?: JsonStyle;
  tasks: string[];
  services: string[];
  found: string[];
  guessed: string[];
  /** The same guesses, each with the keys that lead to what it is about. */
  guesses: Guess[];
  questions: Question[];
  warnings: string[];
  leftOut: LeftOut[];
  replaced: Replaced[];
  /** The commands that call the project's scripts and targets, also of those that got no task. */
  scripts: string[];
  /** The services that cannot run yet, for which a warning gives the way forward. */
  missing: string[];
  /** Those of them that one of `firstCommands` installs. */
  installable: string[];
  /** The warnings about files that could not be read. */
  unread: string[];
  /** Why `ci` runs in a copy. Empty if it runs in the checkout. */
  inCopy: CopyCause[];
  /** The tasks and services that `ci` uses. Undefined if there is no `ci`. */
  usedByCi: string[] | undefined;
  /** True if one of the services is the project's own, and serves pages. */
  hasApplication: boolean;
  /** The services that run only in a container, and that the application does not need. */
  optionalImages: string[];
  /** The commands that the user must run before `ci`. */
  firstCommands: string[];
}

/**
 * Removes undefined and empty values, which the defaults cover, and NUL characters. An empty `host` source stays,
 * because it selects the installed server.
 */
function pruned(value: unknown): unknown {
  if (typeof value === "string") return value.replaceAll("\0", "");
  if (Array.isArray(value)) return value.map(pruned);
  if (!isRecord(value) || value instanceof NixCode) return value;
  const isEmpty = (key: string, item: unknown): boolean =>
    item === undefined || (typeof item === "object" && Object.keys(item ?? {}).length === 0 && key !== "host");
  const entries = Object.entries(value).map(([key, item]) => [key, pruned(item)] as const);
  return Object.fromEntries(entries.filter(([key, item]) => !isEmpty(key, item)));
}

/** The localhost ports that the project's environment variables mention, which no slot may take. */
function mentionedPorts({ dotenv, tasks, services }: Project, addresses: ProjectAddresses): number[] {
  const lists = [
    dotenv?.values,
    ...tasks.all.map(({ step, variables }) => step?.env ?? variables),
    ...services.map(({ container }) => container?.environment),
    ...Object.values(addresses)
      .flat()
      .map(({ values }) => values),
  ];
  const variables = [...new Set(lists)].flatMap((values) => [...(values ?? [])]);
  return [...new Set(variables.flatMap(([name, { text }]) => localPortsIn(name, text)))];
}

function warnOfServices({ services, repository: { notes } }: Project): void {
  const images = services.filter((service) => service.isEnabled && needsImage(service));
  const refersToOtherService = (text: string, own: string): boolean =>
    services.some(
      ({ name, aliases }) =>
        name !== own && aliases.some((alias) => text.includes(`//${alias}:`) || text.includes(`@${alias}:`)),
    );
  const isolatedImages = images.filter(
    ({ name, needs, container }) =>
      needs.length > 0 ||
      [...(container?.environment.values() ?? [])].some(({ text }) => refersToOtherService(text, name)),
  );
  if (isolatedImages.length > 0)
    notes.warn(
      someOf(isolatedImages.map(({ name }) => name)),
      "as a container, it cannot reach the other services that it uses",
    );
  const withIgnoredPassword = services.filter(({ settings: { password }, container }) =>
    [...(container?.environment.values() ?? []), ...(container?.commandValues.values() ?? [])].some(
      (value) =>
        value.isPrivate && value.password.endsWith(":-}") && String(password).startsWith(value.password.slice(0, -1)),
    ),
  );
  for (const { name, settings } of withIgnoredPassword)
    notes.warn(
      name,
      `its password is in a file that git ignores. Set ${/\w+/.exec(String(settings.password))?.[0]} in .env`,
    );
}

function firstCommands(project: Project): string[] {
  const { manifest, dotenv, job, repository } = project;
  const install = lacksPackages(project) ? [`${manifest?.manager} install`] : [];
  if (install[0] !== undefined) repository.notes.warn(`the packages are not installed: run \`${install[0]}\``);
  const isLeftToJob = job !== undefined && job.pieces.length > 0 && !job.needsDotenv;
  const lacksDotenv = dotenv !== undefined && !repository.has(".env");
  if (lacksDotenv) repository.notes.guess(`there is no .env, so ${dotenv.path} stands for it`, "dotenv");
  return [...install, ...(lacksDotenv && !isLeftToJob ? [`cp ${shellQuote(dotenv.path)} .env`] : [])];
}

/** Finds the place in the declaration that each guess is about. */
function guessesOf({ repository, services, tasks }: Project): Guess[] {
  const pathOf = (subject: Subject | undefined): string[] => {
    if (subject === undefined) return [];
    if (typeof subject === "string") return subject === "ci" ? ["workflows"] : [subject];
    if ("id" in subject) return tasks.all.includes(subject as DraftTask) ? ["tasks", subject.id] : [];
    const service = services.find((one) => one === subject) ?? serviceCalled(services, subject.name);
    return service === undefined ? [] : ["services", service.name];
  };
  return Array.from(repository.notes.guessed, ([text, subject]) => ({ text, path: pathOf(subject) }));
}

/** Drafts a first declaration from what a repository's files say. It runs none of the project's code. */
export function draftDeclaration(root: string, request: DraftRequest, machine: Machine): Draft {
  const repository = new Repository(root);
  const { notes } = repository;
  const { project, addresses } = readProject(repository, machine, request);
  const ci = addTasksAndCi(project);
  const setup = addSetup(project);
  nameServices(project.services, notes);
  const inactive = project.services.filter(({ isEnabled }) => !isEnabled).map(({ name }) => name);
  if (inactive.length > 0) notes.warn(someOf(inactive), "disabled, because of a profile that is not active");
  const { missing, installable, commands } = noteMissingServers(project, disableImages(project));
  const env = projectVariables(project.services, addresses, notes);
  hideOtherDatabases(project, env);
  const services = declaredServices(project);
  const tasks = project.tasks.declared(project.services);
  const declaration = inManualOrder({
    project: { id: projectId(project) },
    slots: { default: "auto", network: "auto", outside: true, moveListeners: true },
    ...planPorts(project.services, mentionedPorts(project, addresses), notes),
    env,
    dotenv: dotenvOptions(project),
    ...setup,
    tasks,
    workflows: ci.workflows,
    services,
    ...copyOptions(project, ci),
  });
  warnOfServices(project);
  const used = [...ci.tasks, ...ci.tasks.flatMap(({ needs }) => needs)];
  const withTheirNeeds = (some: { name: string }[]): string[] =>
    withNeeds(
      services as Record<string, { needs: string[] }>,
      some.map(({ name }) => name),
    );
  const usedServices = withTheirNeeds(used.flatMap((task) => task.services));
  const applications = project.services.filter(isApplication).filter(({ isEnabled }) => isEnabled);
  const ofApplications = withTheirNeeds(applications);
  return {
    declaration: pruned(declaration) as object,
    jsonStyle: jsonStyleOf(repository),
    tasks: Object.keys(tasks),
    services: Object.keys(services),
    usedByCi: used.length === 0 ? undefined : [...used.map(({ id }) => id), ...usedServices],
    hasApplication: applications.some(({ endpoints }) => endpoints.length > 0),
    optionalImages: project.services
      .filter((service) => service.isEnabled && needsImage(service) && !ofApplications.includes(service.name))
      .map(({ name }) => name),
    firstCommands: [...firstCommands(project), ...commands],
    missing,
    installable,
    unread: [...repository.unread],
    questions: notes.questions,
    replaced: notes.replaced,
    guesses: guessesOf(project),
    scripts: project.recipes.in(".").map(({ call }) => call),
    leftOut: notes.leftOut,
    inCopy: ci.inCopy,
    found: [...notes.found, ...notes.minorLines],
    guessed: [...notes.guessed.keys()],
    warnings: notes.warnings,
  };
}
