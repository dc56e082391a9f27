// The rules of the runtime policy that are checked by running a runtime's commands in a sample project.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { dirSync } from "tmp-promise";
import { bash } from "../host/bash.js";
import { failure } from "../model/errors.js";

type Ask = <Answer>(words: string, variables?: Record<string, string>) => Answer;

const SAMPLE = {
  project: { id: "policy" },
  services: { sample: { command: "exec sleep 600" } },
  tasks: { "task.use": { command: "true", requirements: { services: ["sample"] } } },
  workflows: { "workflow.ci": { units: { use: { taskId: "task.use" } } } },
};
export const ANSWER_MS = 45_000;
const WITHHELD = /^(NIXFIED_.*|NIX_ENV|PROJECT_ENV)$/;

export function writeSample(folder: string): string {
  writeFileSync(join(folder, "nixfied.config.json"), JSON.stringify(SAMPLE));
  return folder;
}

export function sampleEnvironment(folder: string): Record<string, string> {
  const inherited = Object.entries(process.env).filter(([name]) => !WITHHELD.test(name));
  return { ...Object.fromEntries(inherited), NIXFIED_STATE_DIR: join(folder, "state") };
}

function inSampleProject(runtime: string, work: (ask: Ask) => string[]): string[] {
  const { name: cwd, removeCallback } = dirSync({ template: "nixfied-policy-XXXXXX", unsafeCleanup: true });
  try {
    writeSample(cwd);
    return work((words, variables) => {
      const env = { ...sampleEnvironment(cwd), ...variables };
      const script = `exec ${runtime} ${words} --json`;
      const answer = spawnSync(bash(), ["--norc", "-c", script], { cwd, env, encoding: "utf8", timeout: ANSWER_MS });
      if (answer.status === 0 && answer.stdout.startsWith("{")) return JSON.parse(answer.stdout);
      throw failure(`\`${words} --json\` gave no JSON document (exit ${answer.status})`, answer.stderr.trim());
    });
  } finally {
    removeCallback();
  }
}

/** `up` and `down` are allowed: they bring a checkout to a state, and are no ops of one service. */
const SECOND_INTERFACE = /sample|service|^(start|stop|restart|status)$/i;

export function serviceInterfaceBreaches(runtime: string): string[] {
  return inSampleProject(runtime, (ask) => {
    const names = ask<{ commands: { name: string }[] }>("help").commands.map(({ name }) => name);
    const others = names.filter((name) => !name.startsWith("svc::sample::") && SECOND_INTERFACE.test(name));
    return [
      ...(names.includes("svc::sample::start") ? [] : ["there is no command svc::<service>::start"]),
      ...others.map((name) => `the command "${name}" is a second way to operate services`),
    ];
  });
}

const RUNNING_COMMANDS = ["ci", "run-task", "run-workflow"];
const SECOND_SELECTOR = /service|svc|^--(skip|without)/;
/** Likely names and values of a variable that would exclude the sample service, which the policy forbids. */
const SELECTING_VARIABLES = ["", "NIXFIED_", "CI_"].flatMap((prefix) => [
  ...["SKIP", "NO", "DISABLE"].map((verb) => [`${prefix}${verb}_SAMPLE`, "1"]),
  ...["SKIP", "EXCLUDE", "EXCLUDED"].map((verb) => [`${prefix}${verb}_SERVICES`, "sample"]),
]);

export function serviceSelectorBreaches(runtime: string): string[] {
  return inSampleProject(runtime, (ask) => {
    const flags = RUNNING_COMMANDS.flatMap((command) =>
      ask<{ flags: { flag: string }[] }>(`help ${command}`)
        .flags.map(({ flag }) => flag.split(" ")[0] as string)
        .filter((flag) => flag !== "--exclude-services" && SECOND_SELECTOR.test(flag))
        .map((flag) => `${command} takes a second selector, ${flag}`),
    );
    const excludes = (words: string, variables: string[][] = []): boolean =>
      ask<{ excludedServices: string[] }>(`ci --dry-run ${words}`, Object.fromEntries(variables)).excludedServices
        .length > 0;
    const culprit = excludes("", SELECTING_VARIABLES) && SELECTING_VARIABLES.find((one) => excludes("", [one]));
    return [
      ...flags,
      ...(excludes("--exclude-services sample") ? [] : ["--exclude-services excludes nothing"]),
      ...(culprit ? [`the variable ${culprit[0]} is a second selector`] : []),
    ];
  });
}
