import { Given, type DataTable } from "@cucumber/cucumber";
import { standInService } from "../support/declaration.js";
import { cellValue, commaList, type JsonObject } from "../support/json.js";
import type { NixfiedWorld } from "../world.js";

type Row = Record<string, string | undefined>;

function rowsOf(world: NixfiedWorld, table: DataTable): Row[] {
  return table.hashes().map((row) => {
    const filled = Object.entries(row).filter(([, cell]) => cell !== "");
    return Object.fromEntries(filled.map(([column, cell]) => [column, world.expand(cell)]));
  });
}

/** Turns a table's remaining columns into options of the same names. */
function optionsOf(columns: Row): JsonObject {
  return Object.fromEntries(Object.entries(columns).map(([name, cell = ""]) => [name, cellValue(cell)]));
}

function graphOptions(world: NixfiedWorld, { needs, locks, services }: Row): JsonObject {
  const requirements = { services: world.declaration.mention(commaList(services)) };
  return { needs: commaList(needs), locks: commaList(locks), requirements };
}

function addJson(this: NixfiedWorld, text: string): void {
  const json = this.expand(text).trim();
  this.declaration.add(JSON.parse(json.startsWith("{") ? json : `{${json}}`) as JsonObject);
}

function addTask(this: NixfiedWorld, id: string, command: string): void {
  this.declaration.add({ tasks: { [id]: { command: this.expand(command) } } });
}

Given("an empty project", function (this: NixfiedWorld) {
  this.declaration.add({});
});

Given("the declaration:", addJson);
Given("the declaration has {code}", addJson);
Given("a task {text} that runs {code}", addTask);
Given("a task {text} that runs:", addTask);

Given("the task {text} requires {texts}", function (this: NixfiedWorld, id: string, services: string[]) {
  this.declaration.add({ tasks: { [id]: { requirements: { services: this.declaration.mention(services) } } } });
});

for (const kind of ["task", "workflow", "service"]) {
  Given(`the ${kind} {text} has {code}`, function (this: NixfiedWorld, id: string, options: string) {
    addJson.call(this, `"${kind}s": { ${JSON.stringify(id)}: { ${options} } }`);
  });
}

Given("the tasks:", function (this: NixfiedWorld, table: DataTable) {
  for (const { task = "", command = "true", needs, locks, services, ...others } of rowsOf(this, table)) {
    const graph = graphOptions(this, { needs, locks, services });
    const journaled = this.tools.journaled(task, command);
    this.declaration.add({ tasks: { [task]: { command: journaled, ...graph, ...optionsOf(others) } } });
  }
});

Given("a workflow {text} with the units:", function (this: NixfiedWorld, id: string, table: DataTable) {
  for (const { unit = "", task, command = "true", needs, locks, services, when, ...others } of rowsOf(this, table)) {
    const taskId = task ?? `task.${unit}`;
    const graph = graphOptions(this, { needs, locks, services });
    this.declaration.add({
      workflows: { [id]: { units: { [unit]: { taskId, ...graph, when: cellValue(when ?? "{}") } } } },
    });
    if (task !== undefined) continue;
    this.declaration.add({
      tasks: { [taskId]: { command: this.tools.journaled(unit, command), ...optionsOf(others) } },
    });
  }
});

Given("a service {text}", function (this: NixfiedWorld, name: string) {
  this.declaration.add({ services: { [name]: standInService(name) } });
});

function addService(this: NixfiedWorld, name: string, command: string): void {
  this.declaration.add({ services: { [name]: { ...standInService(name), command: this.expand(command) } } });
}

Given("a service {text} that runs {code}", addService);
Given("a service {text} that runs:", addService);

Given("the preset service {text}", function (this: NixfiedWorld, name: string) {
  this.declaration.add({ services: { [name]: {} } });
});

Given("the services:", function (this: NixfiedWorld, table: DataTable) {
  for (const { service = "", command, needs, ...others } of rowsOf(this, table)) {
    const server = others.preset === undefined && { ...standInService(service), ...(command && { command }) };
    const graph = needs && { needs: this.declaration.mention(commaList(needs)) };
    this.declaration.add({ services: { [service]: { ...server, ...graph, ...optionsOf(others) } } });
  }
});
