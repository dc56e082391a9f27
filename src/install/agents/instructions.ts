// The lines that tell a coding agent how to run this project. They name only commands that the project has.
import { defaultTarget, projectCommands } from "../../kernel/runs/targets.js";
import { applicationsIn, servicesWithPages } from "../../kernel/services/application.js";
import type { Assets } from "../../model/assets.js";
import { shellQuote } from "../../model/shell-quote.js";

/** How the project's people call Nixfied. */
export type Launch = "flake" | "npx" | "path";

export function commandWords(assets: Assets, launch: Launch, name: string, isOurs = true): string[] {
  const own = isOurs && projectCommands(assets).has(name) && name !== "logs" ? `framework::${name}` : name;
  return launch === "flake" ? ["nix", "run", `.#${own}`, "--"] : [...(launch === "npx" ? ["npx"] : []), "nixfied", own];
}

/** The project's commands that run without a mode, with the task of those that are one. */
function runnable(assets: Assets): { name: string; task: Assets["model"]["tasks"][string] | undefined }[] {
  return [...projectCommands(assets).values()].flatMap((command) => {
    const target = /^[\w:.-]+$/.test(command.name) ? defaultTarget(assets, command) : undefined;
    return target
      ? { name: command.name, task: target.kind === "task" ? assets.model.tasks[target.id] : undefined }
      : [];
  });
}

export function instructionsFor(assets: Assets, launch: Launch): string[] {
  const call = (isOurs: boolean, name: string, ...rest: string[]): string =>
    `\`${[...commandWords(assets, launch, name, isOurs), ...rest].join(" ").replace(/ --$/, "")}\``;
  const ours = (name: string, ...rest: string[]): string => call(true, name, ...rest);
  const theirs = (name: string, ...rest: string[]): string => call(false, name, ...rest);
  const services = Object.keys(assets.model.services).filter((name) => assets.model.services[name]?.enable);
  const site = applicationsIn(assets)[0] ?? servicesWithPages(assets)[0];
  const commands = runnable(assets);
  // Only a name says that a command is a test. A task that deploys may be heavy too.
  const tests = commands.filter(
    ({ name }) => /^(tests?|spec)([:_-]|$)/.test(name) && !/watch|ui|update|debug/.test(name),
  );
  const test = tests.find(({ name }) => name === "test") ?? tests.find(({ task }) => task?.heavy) ?? tests[0];
  const oneTest = test?.task?.command.includes('"$@"') ? test : undefined;
  const ci = commands.find(({ name }) => name === "ci");
  const long = ci ?? test;
  const lines = [
    launch === "npx" && "If this checkout has no `node_modules` yet, install its packages first.",
    services.length > 0 &&
      `Start ${site === undefined ? "the servers" : "the application and its servers"}: ${ours("up")}`,
    site !== undefined && `Find its URL, which differs in each checkout: ${ours("url", shellQuote(site))}`,
    `See what runs, and what has failed: ${ours("ps")}`,
    services.length > 0 &&
      `Read a service's errors: ${ours("logs", shellQuote(site ?? (services[0] as string)), "--lines", "50")}`,
    test !== undefined && `Run the tests: ${theirs(test.name)}`,
    oneTest !== undefined && `Run one test: ${theirs(oneTest.name, "--", "<file>")}`,
    ci !== undefined && `Run all checks before you finish: ${theirs(ci.name)}`,
    long !== undefined &&
      `If a run may outlast your time limit, detach it. This prints its id: ${theirs(long.name, "--detach")}`,
    long !== undefined &&
      `Get its result, and repeat this while it exits 124: ${ours("wait", "<run>", "--timeout", "90")}`,
    long !== undefined && `Read all that a run printed: ${ours("logs", "<run>")}`,
    `Run any other command with this checkout's variables: ${call(false, "exec", "--", "<command>")}`,
    `Clean up when you are done. The data stays: ${ours("down")}`,
  ];
  return [
    "## Running this project",
    "",
    "Other copies of this project may be running on this machine. Nixfied gives each checkout its own ports and data, so",
    "start servers and tests only through it. Never end a process by its port or its name. A test run may wait for its turn.",
    "",
    ...lines.flatMap((line) => (line === false ? [] : `- ${line}`)),
  ];
}
