// The manual lists the options in the order of the schema. A declaration that follows it is easy to look up.
import { isRecord, mapValues } from "../../model/names.js";

export const KEY_ORDER = {
  top: "project slots ports usualPorts env packages dotenv setup tasks workflows services ephemeral isolation".split(
    " ",
  ),
  tasks: "command summary needs requirements env passThroughEnv inputs workdir ephemeral freshData heavy".split(" "),
  services:
    "enable preset command ports needs after env passThroughEnv settings version sources defaultSource probes readyTimeoutSec".split(
      " ",
    ),
};

function sorted(value: unknown, order: string[]): unknown {
  const rankOf = (key: string): number => (order.includes(key) ? order.indexOf(key) : order.length);
  return isRecord(value)
    ? Object.fromEntries(Object.entries(value).sort(([left], [right]) => rankOf(left) - rankOf(right)))
    : value;
}

export function inManualOrder(
  declaration: Record<string, unknown> & Record<"tasks" | "services", Record<string, object>>,
): unknown {
  const tasks = mapValues(declaration.tasks, (task) => sorted(task, KEY_ORDER.tasks));
  const services = mapValues(declaration.services, (service) => sorted(service, KEY_ORDER.services));
  return sorted({ ...declaration, tasks, services }, KEY_ORDER.top);
}
