import { readIfPresent } from "../../host/files.js";
import { listListeners } from "../../host/network/listeners.js";
import { loginProblems, type ServerFacts } from "../../kernel/isolation/dotenv-logins.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { allowListAdvice } from "../../kernel/isolation/findings.js";
import { localPortsIn, ownerOf } from "../../kernel/isolation/port-owners.js";
import { slotPorts } from "../../kernel/slots/slots.js";
import { UserError } from "../../model/errors.js";
import { declaredUsualPorts } from "../../model/usual-ports.js";
import { presetNamed } from "../../presets/index.js";
import { declaredPassword } from "../services/data/login.js";
import { exportsIn } from "../services/exports.js";
import { select } from "../services/selection.js";
import { layoutOf } from "../services/spec/network-layout.js";
import { shellEnvironment } from "../workspace/variables.js";
import { activeServices, type ServiceInputs } from "../workspace/workspace.js";
import { portFacts } from "./port-facts.js";
import { fault, warning, type Check, type Problem } from "./problem.js";
import { wrongSlotPortFinder } from "./variables.js";

function loginFacts(workspace: ServiceInputs, name: string): ServerFacts["login"] {
  const { service, kind } = select(workspace, name);
  // A set-up command may create any login, and an external server's are unknown.
  if (!presetNamed(service.preset)?.authenticated || service.settings.setup || kind === "external") return undefined;
  try {
    return { user: service.settings.user as string | undefined, password: declaredPassword(workspace, name) };
  } catch (error) {
    if (error instanceof UserError) return undefined; // The check of the variables reports it.
    throw error;
  }
}

function serverFacts(workspace: ServiceInputs, name: string): ServerFacts {
  const { model } = workspace.assets;
  const { preset, ports } = select(workspace, name).service;
  const own = slotPorts(model, workspace.context);
  return {
    name,
    preset,
    ports: [
      ...Object.values(ports).flatMap((key) => [own[key] as number, ...declaredUsualPorts(model, key)]),
      ...Object.values(presetNamed(preset)?.endpoints ?? {}),
    ],
    login: loginFacts(workspace, name),
  };
}

function portProblems(workspace: ServiceInputs, effective: Variables): Problem[] {
  const { dotenv } = workspace;
  return wrongSlotPortFinder(workspace)(dotenv).map(({ name, what, variable, isOfPlan }) => {
    // The slot's value overrides this one, so only a program that reloads `.env` over its environment is affected.
    if (effective[name] !== dotenv[name])
      return warning(`in .env, ${what}. Tasks get the slot's own ${name}, unless they load .env over it.`);
    return (isOfPlan ? fault : warning)(
      `in .env, ${what}. Move it to the declaration's env, with \${${variable}} for the port.`,
    );
  });
}

/** Finds the addresses of the machine's own servers, which a private network cannot reach. */
function unreachableServers(workspace: ServiceInputs, effective: Variables): Problem[] {
  const { assets, dotenv, context } = workspace;
  if (context.network !== "private") return [];
  const { passedPorts } = layoutOf(workspace);
  const { usualPorts, containedPorts } = portFacts(workspace);
  const served = listListeners().map(({ port }) => port);
  const isCutOff = (port: number): boolean =>
    served.includes(port) &&
    ![...passedPorts, ...containedPorts].includes(port) &&
    !ownerOf(assets.model, usualPorts, port);
  return Object.entries(dotenv).flatMap(([name, value]) =>
    (effective[name] === value ? localPortsIn(name, value).filter(isCutOff) : []).map((port) =>
      warning(
        `in .env, ${name} points at this machine's port ${port}, which a private network cannot reach. Declare that server as a service. ${allowListAdvice({ declared: assets.model.isolation.allow }, "ports", [port])}`,
      ),
    ),
  );
}

export const checkDotenv: Check = async ({ workspace }) => {
  const { dotenv, context } = workspace;
  const fine = "no address in .env points at another slot";
  if (Object.keys(dotenv).length === 0) return { problems: [], fine };
  const effective = shellEnvironment({ ...workspace, caller: {} }, await exportsIn(workspace)).variables;
  const logins = loginProblems({
    effective,
    dotenv,
    servers: activeServices(workspace).map((name) => serverFacts(workspace, name)),
    resolvesServiceNames: context.network === "private",
    knownHosts: (readIfPresent("/etc/hosts") ?? "").replace(/#.*/g, "").split(/\s+/),
  });
  const problems = [
    ...portProblems(workspace, effective),
    ...unreachableServers(workspace, effective),
    ...logins.map((text) => warning(`in .env, ${text}`)),
  ];
  return { problems, fine };
};
