// The servers of a job of GitHub Actions: its `services`, and the actions that start one.
import { isRecord, mapValues } from "../../../model/names.js";
import { newContainer, parsePorts, type Container } from "../../containers/container.js";
import { flagVariables } from "../../containers/docker-run.js";
import { mappingOf, textOf, textsOf, type Mapping } from "../../files/user-files.js";
import { literal, textsIn, type Values } from "../../files/values.js";
import { flagValues, splitWords } from "../../shell/words.js";
import { fillIn } from "./expressions.js";
import { withVariables, type Variables } from "./variables.js";

/** An action that starts a server, such as `setup-postgres` or `redis-github-action`. */
const SERVER_ACTION = /^[^/]+\/[\w-]*?(postgres|mysql|mariadb|redis|mongo)(?!\w*-cli)[\w-]*@/i;

export function containersOf(file: string, job: Mapping, contexts: Mapping, outer: Variables): Container[] {
  const known = { ...contexts, env: textsIn(outer.env) };
  const text = (template: unknown): string => fillIn(template, known) ?? "";
  return Object.entries(mappingOf(job.services)).flatMap(([name, value]) => {
    const service = isRecord(value) ? value : ({ image: value } as Mapping);
    const own = withVariables(
      { env: new Map(), secrets: [], unknown: [] },
      mapValues(mappingOf(service.env), text),
      known,
    ).env;
    const container = newContainer(name, file, {
      image: text(service.image),
      platform: flagValues(splitWords(text(service.options)), "--platform")[0],
      command: service.command === undefined ? undefined : splitWords(text(service.command)),
      environment: new Map([...own, ...flagVariables(splitWords(text(service.options)), new Map())]),
      // If a service names no host port, GitHub's runner picks a free one. Here the container's port is used.
      ports: textsOf(service.ports)
        .flatMap((port) => parsePorts(text(port)))
        .map(({ published, target }) => ({ published: published ?? target, target })),
    });
    return container.image ? container : [];
  });
}

export function serverOfAction(file: string, step: Mapping, contexts: Mapping): Container[] {
  const product = SERVER_ACTION.exec(textOf(step.uses) ?? "")?.[1]?.toLowerCase();
  if (product === undefined) return [];
  const inputs = Object.entries(mappingOf(step.with));
  const input = (pattern: RegExp): string => fillIn(inputs.find(([key]) => pattern.test(key))?.[1], contexts) ?? "";
  const stem = { postgres: "POSTGRES", mongo: "MONGO_INITDB_ROOT", redis: "REDIS" }[product] ?? "MYSQL";
  const given = { USER: /user(name)?$/, PASSWORD: /password$/, DATABASE: /(db|database)$/ };
  const environment: Values = new Map(
    Object.entries(given).map(([part, key]) => [`${stem}_${part}`, literal(input(key))]),
  );
  return [newContainer(product, file, { image: `${product}:${input(/version$/) || "latest"}`, environment })];
}
