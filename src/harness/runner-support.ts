// What the entry points of all test runners do around a slot.
import type { TestSlot } from "./test-slot.js";

const SHOWN_LOG_LINES = 30;

/** Puts the slot's variables into an environment. Returns a function that puts back what was there. */
export function exportVariables(slot: TestSlot, env: NodeJS.ProcessEnv): () => void {
  const before = Object.keys(slot.variables).map((name) => [name, env[name]] as const);
  Object.assign(env, slot.variables);
  return () => {
    for (const [name, value] of before) {
      if (value === undefined) Reflect.deleteProperty(env, name);
      else env[name] = value;
    }
  };
}

/** The end of each service's log, with a title, to show when a test has failed. */
export async function logsToShow(slot: TestSlot): Promise<[title: string, text: string][]> {
  const logs = await slot.logs(SHOWN_LOG_LINES).catch(() => ({}));
  return Object.entries<string>(logs).map(([name, text]) => [`the end of the log of service ${name}`, text]);
}
