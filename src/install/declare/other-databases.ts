import { variableStem } from "../../model/names.js";
import { isSql } from "../servers/draft-service.js";
import type { Project } from "./project.js";

const OF_THE_DATABASE = /^(DB|DATABASE)($|_(?!URL$))/;

/**
 * Variables such as `DB_PORT` lead every task to the database of development. A CI job for another database, such as
 * MySQL or SQLite beside PostgreSQL, never had them, so its steps unset them. `env` are the variables of all tasks.
 */
export function hideOtherDatabases({ services, tasks }: Project, env: Record<string, string>): void {
  const shared = Object.keys(env).filter((name) => OF_THE_DATABASE.test(name));
  for (const server of services.filter(isSql)) {
    const port = `${variableStem(server.name)}_PORT`;
    // The slot itself sets DB_PORT for a service that is named `db`.
    const ofSlot = /^(DB|DATABASE)_PORT$/.test(port) ? [port] : [];
    const leadThere = ofSlot.length > 0 || shared.some((name) => env[name] === `\${${port}}`);
    const names = leadThere ? [...new Set([...shared, ...ofSlot])] : [];
    for (const task of tasks.all) {
      const { step, isTest, services: required } = task;
      const hidden = names.filter((name) => !step?.env.has(name));
      const usesAnother = !required.includes(server) && (required.some(isSql) || (isTest && shared.length > 0));
      if (step !== undefined && usesAnother && hidden.length > 0)
        task.step = { ...step, prelude: [`unset ${hidden.join(" ")}`, ...(step.prelude ?? [])] };
    }
  }
}
