import { systemPorts } from "../../host/observing/open-handles.js";
import { slotNumbers, slotPorts } from "../../kernel/slots/slots.js";
import { takenPortFix } from "../services/addresses/strangers.js";
import { askKeeper } from "../services/client/connection.js";
import { portsOf, select } from "../services/selection.js";
import { readLeases } from "../slots/lease-files.js";
import { isLeaseOf } from "../slots/leases.js";
import { refuseBorrowedSlot } from "../slots/occupancy.js";
import { serviceDirOf } from "../state/paths.js";
import { fault, warning, type Check, type Problem, type Subject } from "./problem.js";
import { servicesIn } from "./scope.js";
import { problemsOf } from "./variables.js";

async function movedPorts({ workspace }: Subject, name: string): Promise<Problem[]> {
  const running = (await askKeeper(serviceDirOf(workspace.context, name), { op: "status" }))?.ports;
  const planned = portsOf(workspace, select(workspace, name));
  if (running === undefined || JSON.stringify(running) === JSON.stringify(planned)) return [];
  const [was, is] = [running, planned].map((ports) => Object.values(ports).join(", "));
  return [
    fault(
      `service "${name}" runs on port ${was}, and the plan now gives it ${is}. Run: \`nixfied svc ${name} restart\``,
    ),
  ];
}

export const checkPortPlan: Check = async (subject) => {
  const { assets, context } = subject.workspace;
  const { model } = assets;
  const { firstAssigned, lastAssigned, lowestAllowed } = systemPorts();
  const unfit = Object.entries(slotPorts(model, context)).flatMap(([key, port]) => {
    if (port < lowestAllowed)
      return fault(`this user may not listen on port ${port}. Raise ports.${key} to ${lowestAllowed} or more.`);
    if (port < firstAssigned || port > lastAssigned) return [];
    return warning(`the system may hand out port ${port} to any program. Move ports.${key} below ${firstAssigned}.`);
  });
  const moved = await Promise.all(servicesIn(subject).map((name) => movedPorts(subject, name)));
  const count = slotNumbers(model).length * Object.keys(model.envs).length;
  return { problems: [...unfit, ...moved.flat()], fine: `no two of the ${count} slots share a port` };
};

export const checkPortHolders: Check = async ({ workspace: { context }, plan, ports }) => {
  const statuses = await ports();
  const lease = plan
    ? undefined
    : readLeases(context).find((other) => other.slot === context.slot && !isLeaseOf(context, other));
  const problems = [
    ...statuses
      .filter(({ status }) => status === "taken")
      .map(({ key, port, holder }) =>
        fault(`the "${key}" port, ${port}, is held by ${holder}. ${takenPortFix(context)}`),
      ),
    ...(plan ? [] : problemsOf(() => refuseBorrowedSlot(context))),
    ...(lease
      ? [warning(`slot ${context.slot} is leased to ${lease.checkout}. Set NIX_ENV=auto to get one of your own.`)]
      : []),
  ];
  const count = (wanted: string): number => statuses.filter(({ status }) => status === wanted).length;
  return { problems, fine: `${count("free")} free, ${count("ours")} ours` };
};
