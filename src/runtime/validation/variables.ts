import type { Variables } from "../../kernel/variables/environment.js";
import { localPortsIn, ownerOf, ownKeyOf } from "../../kernel/isolation/port-owners.js";
import { workerSettings } from "../../kernel/runs/plan.js";
import { asUserError } from "../../model/errors.js";
import type { Service } from "../../model/types.js";
import { exportsIn } from "../services/exports.js";
import { environmentFor, slotVariables } from "../workspace/variables.js";
import type { ServiceInputs } from "../workspace/workspace.js";
import { portFacts } from "./port-facts.js";
import { fault, warning, type Check, type Problem } from "./problem.js";
import { servicesIn, tasksIn } from "./scope.js";

interface WrongSlotPort {
  name: string;
  /** The problem in words. It never quotes the value, which may hold a password. */
  what: string;
  variable: string;
  /** False if the port is only a preset's usual port, outside the port plan. Another server may then be meant. */
  isOfPlan: boolean;
}

/** Returns a function that finds variables which point at a port of another of the project's slots. */
export function wrongSlotPortFinder(workspace: ServiceInputs): (variables: Variables) => WrongSlotPort[] {
  const { assets, context } = workspace;
  const { allowedPorts, containedPorts, usualPorts, variables: variablesOfKey } = portFacts(workspace);
  return (variables) =>
    Object.entries(variables).flatMap(([name, value]) =>
      localPortsIn(name, value).flatMap((port) => {
        const isAllowed =
          [...allowedPorts, ...containedPorts].includes(port) || ownKeyOf(assets.model, context, port) !== undefined;
        const owner = isAllowed ? undefined : ownerOf(assets.model, usualPorts, port);
        if (owner === undefined) return [];
        const what = `${name} points at port ${port}, which is ${owner.description}`;
        return {
          name,
          what,
          variable: variablesOfKey[owner.key]?.[0] ?? "",
          isOfPlan: ownerOf(assets.model, {}, port) !== undefined,
        };
      }),
    );
}

export function problemsOf(attempt: () => unknown): Problem[] {
  try {
    attempt();
    return [];
  } catch (error) {
    return [fault(asUserError(error).message)];
  }
}

export const checkVariables: Check = async (subject) => {
  const { workspace, plan } = subject;
  const { assets, context, caller, settings } = workspace;
  const exportsOf = await exportsIn(workspace);
  const wrongSlotPortsIn = wrongSlotPortFinder(workspace);
  const layers = [
    { where: "env", env: assets.model.env, hermetic: false, passThroughEnv: [] },
    ...tasksIn(subject).map(([id, task]) => ({ ...task, where: `the env of ${id}` })),
    ...servicesIn(subject).map((name) => ({
      ...(assets.model.services[name] as Service),
      hermetic: true,
      where: `the env of service "${name}"`,
    })),
  ].filter(({ env }) => Object.keys(env).length > 0);
  const unset = new Set<string>();
  const declared = layers.flatMap((layer) => {
    // These variables are set only in a run or for a server, so give them placeholder values here.
    const derived = Object.fromEntries(
      ["NIXFIED_RUN_ID", "CI_ARTIFACTS_DIR", "TMPDIR", "PORT", "SERVICE_DATA_DIR"].map((name) => [name, ""]),
    );
    for (const name of environmentFor(workspace, exportsOf, { ...layer, services: "all", derived, pathPrefix: [] })
      .unexpanded)
      unset.add(name);
    return wrongSlotPortsIn(layer.env).map(({ what, variable, isOfPlan }) =>
      (isOfPlan ? fault : warning)(`in ${layer.where}, ${what}. Write \${${variable}} in its place.`),
    );
  });
  const own = slotVariables(workspace);
  const stale = Object.values(assets.validation.ports)
    .map(({ variable }) => variable)
    .filter((name) => plan === undefined && caller[name] !== undefined && caller[name] !== own[name]);
  const problems = [
    ...problemsOf(() => workerSettings(settings)),
    ...servicesIn(subject).flatMap((name) => problemsOf(() => exportsOf(name))),
    ...declared,
    ...[...unset].map((name) =>
      warning(`env uses \${${name}}, which is not set. Set it, or write $\${ for a literal \${.`),
    ),
    ...stale.map((name) =>
      warning(
        `this shell has ${name}=${caller[name]}, and the slot has ${own[name]}. Refresh it: eval "$(nixfied env)"`,
      ),
    ),
  ];
  return {
    problems,
    fine: `slot ${context.slot} (${context.env})${workspace.isUnleased ? ", which is not leased yet" : ""}`,
  };
};
