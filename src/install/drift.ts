// Compares a declaration with the one that the install would write now. What the user has added is no drift.
import type { Model, Service, Task } from "../model/types.js";
import type { Draft } from "./draft.js";
import { excerpt } from "./files/notes.js";

export interface Drift {
  kind: "service" | "version" | "step";
  name: string;
  message: string;
}

/** The parts of a drafted declaration that are compared. */
interface Drafted {
  services?: Record<string, { preset?: string; version?: string; sources?: { compose?: { image?: string } } }>;
  tasks?: Record<string, Step>;
}

interface Step {
  command: string;
  workdir?: string | null;
  env?: Record<string, string>;
}

const CALLS_A_SCRIPT = /^((npm|pnpm|yarn|bun) run|make|just|task) \S+$/;

const imageOf = ({ sources }: Pick<Service, "sources">): string | undefined =>
  Object.values(sources).find(({ image }) => image)?.image ?? undefined;

function serviceDrift(drafted: NonNullable<Drafted["services"]>, { services, excluded }: Model): Drift[] {
  const unmatched = new Set(Object.keys(services).filter((name) => !Object.hasOwn(drafted, name)));
  const found = Object.entries(drafted).flatMap(([name, { preset = null, version, sources }]): Drift[] => {
    // The user may have renamed it.
    const renamed = [...unmatched].find((other) => preset !== null && services[other]?.preset === preset);
    const own = Object.hasOwn(services, name) ? name : renamed;
    if (own === undefined)
      return excluded.services.includes(name)
        ? []
        : [{ kind: "service", name, message: `the repository has the service ${name}, and the declaration does not` }];
    unmatched.delete(own);
    const service = services[own] as Service;
    const [image, declaredImage] = [sources?.compose?.image, imageOf(service)];
    const differs = (kind: Drift["kind"], now: string, declared: string): Drift[] => [
      {
        kind,
        name: own,
        message: `the service ${own} is ${now} in the repository, and ${declared} in the declaration`,
      },
    ];
    if (preset !== null && service.preset !== null && preset !== service.preset)
      return differs("service", preset, service.preset);
    if (version !== undefined && service.version !== null && !`${service.version}.`.startsWith(`${version}.`))
      return differs("version", `version ${version}`, service.version);
    return image !== undefined && declaredImage !== undefined && image !== declaredImage
      ? differs("version", image, declaredImage)
      : [];
  });
  // The source `compose` shows that the install took a service from a container.
  const gone = [...unmatched].filter((name) => services[name]?.sources.compose?.image);
  return [
    ...found,
    ...gone.map((name): Drift => ({
      kind: "service",
      name,
      message: `the declaration has the service ${name}, and the repository no longer does`,
    })),
  ];
}

/** The commands of the tasks that are ours name services or nothing of the project, so they are not compared. */
const isOfTheProject = (id: string): boolean => !/^task\.ci:(commit|reset|restore)$/.test(id);
/** Whether a step unsets the slot's URLs depends on the files that git ignores, and so on the checkout. */
const callOf = ({ command }: Step): string =>
  command.replace(/^unset( (DB|DATABASE|REDIS)\w*)+\n|( --)? "\$@"$/gm, "").trim();
/** So does whether a value is written as a reference to `.env`. */
const isSameValue = (drafted: string, declared: unknown): boolean =>
  drafted === declared || (declared !== undefined && /\$\{(?!\w+_PORT\})/.test(`${drafted}${declared}`));
const isSameCommand = (one: Step, other: Step): boolean =>
  callOf(one) === callOf(other) && (one.workdir ?? ".") === (other.workdir ?? ".");

/** The tasks that `ci` runs in any of its modes, with those that they need. */
function tasksOfCi({ tasks, workflows, services }: Model): [string, Task][] {
  const modes = Object.entries(workflows).filter(([id]) => /^workflow\.ci(\.|$)/.test(id));
  const ids = new Set([
    "task.ci",
    ...modes.flatMap(([, { units, preRun, postRun }]) => [
      ...preRun.tasks,
      ...Object.values(units).map(({ taskId }) => taskId),
      ...postRun.tasks,
    ]),
  ]);
  for (const id of ids) {
    const { needs = [], requirements } = tasks[id] ?? {};
    for (const other of [...needs, ...(requirements?.services ?? []).flatMap((name) => services[name]?.after ?? [])])
      ids.add(other);
  }
  return Object.entries(tasks).filter(([id]) => ids.has(id) && isOfTheProject(id));
}

function stepDrift({ declaration, scripts, usedByCi = [] }: Draft, model: Model): Drift[] {
  const drafted = Object.entries((declaration as Drafted).tasks ?? {});
  const declared = tasksOfCi(model);
  const missing = drafted.flatMap(([name, step]): Drift[] => {
    if (!usedByCi.includes(name) || !isOfTheProject(name)) return [];
    const alike = declared.filter(([, task]) => isSameCommand(step, task));
    const otherVariables = alike.map(([, { env }]) =>
      Object.entries(step.env ?? {}).flatMap(([variable, value]) =>
        isSameValue(value, env[variable] ?? model.env[variable]) ? [] : variable,
      ),
    );
    if (otherVariables.some((names) => names.length === 0)) return [];
    const [names] = otherVariables.toSorted((left, right) => left.length - right.length);
    const how = names === undefined ? "and ci does not" : `with other values than ci: ${names.join(", ")}`;
    return [{ kind: "step", name, message: `the repository runs ${excerpt(callOf(step))}${names ? "" : ","} ${how}` }];
  });
  const isGone = ([id, task]: [string, Task]): boolean =>
    id.startsWith("task.ci:")
      ? !drafted.some(([name, step]) => usedByCi.includes(name) && isSameCommand(step, task))
      : CALLS_A_SCRIPT.test(callOf(task)) && !task.workdir && !scripts.includes(callOf(task));
  const gone = declared.filter(isGone).map(([name, task]): Drift => ({
    kind: "step",
    name,
    message: `ci runs ${excerpt(callOf(task))} as ${name}, and the repository no longer does`,
  }));
  return [...missing, ...gone];
}

export const driftOf = (draft: Draft, model: Model): Drift[] => [
  ...serviceDrift((draft.declaration as Drafted).services ?? {}, model),
  ...stepDrift(draft, model),
];
