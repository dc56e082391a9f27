// Gives each server that cannot run yet one way forward that works on this machine.
import { someOf } from "../../model/names.js";
import { needsImage, type DraftService } from "../servers/draft-service.js";
import { containerWay, type WayForward } from "../servers/sources.js";
import { isApplication } from "./applications.js";
import { containersOfJob, type Project } from "./project.js";

const ENGINE = "start Docker or Podman";

const namesOf = (services: DraftService[]): string =>
  someOf(
    services.map((one) => (needsImage(one) ? `${one.name} (${one.container?.image})` : one.name)),
    4,
  );

/** Whether the project's code or variables name a service, or one of its ports. */
function isUsedByCode({ sources, dotenv, repository }: Project, { aliases, endpoints }: DraftService): boolean {
  const marks = [...aliases, ...endpoints.flatMap(({ usual }) => usual.map(String))].map((mark) => mark.toLowerCase());
  const texts = [repository.peek(dotenv?.path ?? ".env"), ...sources().values()];
  return texts.some((text) => marks.some((mark) => text.toLowerCase().includes(mark)));
}

/**
 * Without a container engine, a server that has only an image would stop `up` and every test. So it is disabled, unless
 * a CI job says that its tests need it.
 */
export function disableImages(project: Project): DraftService[] {
  const { services, tasks, machine, jobs } = project;
  const ofJobs = jobs.flatMap((job) => containersOfJob(project, job));
  const isOfAJob = (service: DraftService): boolean =>
    service.role === "server" && ofJobs.some((container) => container === service.container);
  const disabled = machine.hasEngine
    ? []
    : services.filter((one) => one.isEnabled && needsImage(one) && !isOfAJob(one));
  for (const service of disabled) service.isEnabled = false;
  for (const task of tasks.all) task.services = task.services.filter((one) => !disabled.includes(one));
  // A job says which images its steps need. For a script, only the project's code can.
  const unused = services.filter((one) => needsImage(one) && !(machine.hasEngine && isUsedByCode(project, one)));
  for (const task of tasks.all.filter(({ step }) => step === undefined))
    task.services = task.services.filter((one) => !unused.includes(one));
  // `up` starts an image beside the application once it can, and until then the application runs without it.
  const waiting = services.filter(
    (one) => needsImage(one) && (!machine.hasEngine || containerWay(machine) !== undefined),
  );
  for (const application of services.filter(isApplication))
    application.needs = application.needs.filter((alias) => !waiting.some(({ aliases }) => aliases.includes(alias)));
  return disabled;
}

/** Warns once of each thing that must be installed. Returns the services that wait for it, and the commands to run. */
export function noteMissingServers(
  project: Project,
  disabled: DraftService[],
): Record<"missing" | "installable" | "commands", string[]> {
  const { services, machine, repository } = project;
  const ofImage = (): WayForward | undefined => {
    const way = containerWay(machine);
    return machine.hasEngine ? way : { advice: [ENGINE, way?.advice ?? []].flat().join(", and ") };
  };
  const ways = new Map<string, { way: WayForward; waiting: DraftService[] }>();
  for (const service of services.filter(({ isEnabled }) => isEnabled)) {
    const way = needsImage(service) ? ofImage() : service.missing;
    if (way !== undefined) ways.set(way.advice, { way, waiting: [...(ways.get(way.advice)?.waiting ?? []), service] });
  }
  for (const { way, waiting } of ways.values())
    repository.notes.warn(
      namesOf(waiting),
      `${waiting.length > 1 ? "these" : "this"} cannot run here until you ${way.advice}`,
    );
  if (disabled.length > 0) {
    const first = ways.has(ofImage()?.advice ?? "") ? "do the same" : ofImage()?.advice;
    repository.notes.warn(
      namesOf(disabled),
      `disabled, because only an image has ${disabled.length > 1 ? "them" : "it"} and no container engine answers. A test that needs ${disabled.length > 1 ? "one" : "it"} will fail. To change that, ${first}; then remove \`enable\`, and add the service to that test's requirements`,
    );
  }
  const all = [...ways.values()];
  return {
    missing: all.flatMap(({ waiting }) => waiting.map(({ name }) => name)),
    installable: all.flatMap(({ way, waiting }) => (way.command === undefined ? [] : waiting.map(({ name }) => name))),
    commands: all.flatMap(({ way }) => way.command ?? []),
  };
}
