import { Given, Then, When } from "@cucumber/cucumber";
import type { Command } from "../support/command.js";
import { ensure } from "../support/ensure.js";
import { eventually } from "../support/waiting.js";
import type { NixfiedWorld } from "../world.js";
import { assertContains } from "./output.js";

export function assertExitCode(command: Command, code: number): void {
  ensure(command.exitCode === code, `expected exit code ${code}\n${command.describe()}`);
}

function keepInBackground(world: NixfiedWorld, command: Command, name = ""): void {
  world.background.set(name, command).set("", command);
  world.current = command;
}

function newestInBackground(world: NixfiedWorld): Command {
  const command = world.background.get("");
  ensure(command, "no command was started in the background");
  return command;
}

async function runShell(this: NixfiedWorld, script: string): Promise<void> {
  this.current = this.startShell(script);
  await this.current.finish();
}

async function shellSucceeds(this: NixfiedWorld, script: string): Promise<void> {
  await this.shell(script);
}

Given("the variable {word} is {text}", function (this: NixfiedWorld, name: string, value: string) {
  this.env[name] = value;
});

Given("the variable {word} is not set", function (this: NixfiedWorld, name: string) {
  Reflect.deleteProperty(this.env, name);
});

Given("I have run {code}", async function (this: NixfiedWorld, words: string) {
  assertExitCode(await this.run(words), 0);
});

When("I run {code}", async function (this: NixfiedWorld, words: string) {
  await this.run(words);
});

When("I run {code} with the input:", async function (this: NixfiedWorld, words: string, input: string) {
  await this.run(words, `${this.expand(input)}\n`);
});

When("I run {code} until it exits with {int}", async function (this: NixfiedWorld, words: string, code: number) {
  await eventually(async () => assertExitCode(await this.run(words), code));
});

When("I run {code} until it prints {texts}", async function (this: NixfiedWorld, words: string, texts: string[]) {
  await eventually(async () => assertContains((await this.run(words)).text("output"), texts));
});

When("I run {code} {times} at once", async function (this: NixfiedWorld, words: string, count: number) {
  const commands = await Promise.all(Array.from({ length: count }, () => this.start(words).finish()));
  // The next steps look at a command that failed, if any did.
  this.current = commands.find(({ exitCode }) => exitCode !== 0) ?? commands[0];
});

Given("I have run the shell command {code}", shellSucceeds);
Given("I have run the shell script:", shellSucceeds);
When("I run the shell command {code}", runShell);
When("I run the shell script:", runShell);
Then("the shell command {code} succeeds", shellSucceeds);

Then("the shell command {code} succeeds eventually", async function (this: NixfiedWorld, script: string) {
  await eventually(() => this.shell(script));
});

When("I start {code} in the background", function (this: NixfiedWorld, words: string) {
  keepInBackground(this, this.start(words));
});

When("I start {code} in the background as {text}", function (this: NixfiedWorld, words: string, name: string) {
  keepInBackground(this, this.start(words), name);
});

When("I start the shell command {code} in the background", function (this: NixfiedWorld, script: string) {
  keepInBackground(this, this.startShell(script));
});

When("I send {signal} to {background}", function (signal: NodeJS.Signals, command: Command) {
  ensure(command.exitCode === undefined, `it has ended already\n${command.describe()}`);
  command.signal(signal);
});

When("{background} prints {texts}", async function (command: Command, texts: string[]) {
  await eventually(() => assertContains(command.text("output"), texts));
});

When("{background} ends", async function (this: NixfiedWorld, command: Command) {
  this.current = command;
  await command.ended;
});

Then("{background} is still running", function (command: Command) {
  ensure(command.exitCode === undefined, command.describe());
});

When("I start {code} on a terminal", function (this: NixfiedWorld, words: string) {
  keepInBackground(this, this.start(words, true));
});

When("I open a shell on a terminal", async function (this: NixfiedWorld) {
  const terminal = this.startShell("PS1='shell> ' HISTFILE=/dev/null exec bash --norc -i", true);
  keepInBackground(this, terminal);
  await eventually(() => assertContains(terminal.text("output"), ["shell> "]));
});

When("I type {text}", function (this: NixfiedWorld, line: string) {
  newestInBackground(this).write(`${line}\n`);
});

When(/^I press Ctrl-([A-Z])$/, function (this: NixfiedWorld, letter: string) {
  newestInBackground(this).write(String.fromCharCode(letter.charCodeAt(0) - 64));
});

When("I close the terminal", async function (this: NixfiedWorld) {
  const terminal = newestInBackground(this);
  terminal.signal("SIGKILL"); // This kills the terminal itself, so what ran on it gets SIGHUP.
  await terminal.ended;
});

Then("the exit code is {int}", function (this: NixfiedWorld, code: number) {
  assertExitCode(this.last, code);
});

/** Runs the commands that a message shows in backticks, as they are written. The newest such message counts. */
When("I follow the advice in the line with {text}", async function (this: NixfiedWorld, text: string) {
  const lines = this.commands.flatMap((command) => command.text("output").split("\n"));
  const line = lines.findLast((candidate) => candidate.includes(text));
  const advice = Array.from(line?.matchAll(/`([^`]+)`/g) ?? [], ([, command]) => command as string);
  ensure(advice.length > 0, `no line with ${JSON.stringify(text)} has a command in backticks`);
  for (const command of advice) this.current = await this.shell(command);
});
