import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { shellQuote } from "./command.js";

const SERVER = String.raw`
const { appendFileSync, existsSync, writeFileSync } = require("node:fs");
const text = { type: "string" };
const { values, positionals: [marks, journal, name = "server"] } = require("node:util").parseArgs({
  allowPositionals: true,
  options: { host: text, port: text, "ready-after": text, manner: text },
});
const { host = "127.0.0.1", port = process.env.PORT, "ready-after": awaited, manner } = values;

function answer(request, response) {
  const ready = awaited === undefined || existsSync(marks + "/" + awaited);
  response.statusCode = request.url === "/missing" ? 404 : request.url === "/ready" && !ready ? 503 : 200;
  if (request.method !== "POST") return response.end("hello from " + name + "\n");
  let body = "";
  request.on("data", (chunk) => (body += chunk));
  request.on("end", () => response.end(JSON.stringify({ jsonrpc: "2.0", id: JSON.parse(body).id, result: name })));
}

function misbehave(socket) {
  const more = (error) => error || socket.write("x".repeat(4096), () => setTimeout(() => socket.destroyed || more(), 1));
  socket.on("error", () => {}).resume();
  if (manner === "endless") socket.write("HTTP/1.1 200 OK\r\n\r\n", more);
}

appendFileSync(journal, "up " + name + "\n");
writeFileSync(marks + "/" + name, process.pid + "\n");
for (const signal of ["SIGTERM", "SIGINT"]) {
  process.on(signal, () => {
    appendFileSync(journal, "down " + name + "\n");
    process.exit(0);
  });
}
const server = manner ? require("node:net").createServer(misbehave) : require("node:http").createServer(answer);
if (name === "stranger") server.on("connection", () => console.log("stranger was dialled"));
server.listen(Number(port), host, () => console.log(name + " is listening"));
`;

const GET = String.raw`
const [port, host = "127.0.0.1"] = process.argv.slice(2);
const refused = (error) => console.log("no answer: " + error.code);
require("node:http").get({ host, port, agent: false }, (answer) => answer.on("error", refused).pipe(process.stdout)).on("error", refused);
`;

export type JournalVerb = "start" | "end" | "up" | "down";

/** The small programs on a scenario's PATH, and the records that they keep. `features/README.md` describes them. */
export class Toolbox {
  readonly bin: string;
  readonly marks: string;
  /** The folder with `nixfied`. Only the scenario's own shells have it on PATH, so that a task finds the runtime's. */
  readonly shellBin: string;
  private readonly journals: string;
  /** The journal's path as a shell word. Each slot has a file of its own, so that no two cells share one. */
  private readonly journal: string;

  constructor(folder: string, runtime: string) {
    this.bin = join(folder, "bin");
    this.shellBin = join(folder, "shell-bin");
    this.marks = join(folder, "marks");
    this.journals = join(folder, "journals");
    this.journal = `${shellQuote(this.journals)}/"\${PROJECT_ENV:-}-\${NIX_ENV:-}"`;
    for (const path of [this.bin, this.shellBin, this.marks, this.journals]) mkdirSync(path, { recursive: true });
    const script = (path: string, body: string): void => writeFileSync(path, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
    const marks = shellQuote(this.marks);
    const server = join(folder, "server.cjs");
    writeFileSync(server, SERVER);
    script(join(this.bin, "mark"), `echo "\${2:-$PPID}" > ${marks}/"$1"`);
    script(join(this.bin, "await"), `for name; do until [ -s ${marks}/"$name" ]; do sleep 0.02; done; done`);
    script(
      join(this.bin, "serve"),
      `unset NODE_V8_COVERAGE\nexec ${shellQuote(process.execPath)} ${shellQuote(server)} ${marks} ${this.journal} "$@"`,
    );
    writeFileSync(join(folder, "get.cjs"), GET);
    script(
      join(this.bin, "get"),
      `unset NODE_V8_COVERAGE\nexec ${shellQuote(process.execPath)} ${shellQuote(join(folder, "get.cjs"))} "$@"`,
    );
    script(join(this.shellBin, "nixfied"), `exec ${runtime} "$@"`);
  }

  /** Wraps a task's command so that it notes its start and its end in the journal. */
  journaled(name: string, command: string): string {
    const note = (verb: JournalVerb): string => `echo ${shellQuote(`${verb} ${name}`)} >> ${this.journal}`;
    return `${note("start")}; trap ${shellQuote(note("end"))} EXIT\n${command}`;
  }

  entries(): { verb: JournalVerb; name: string }[] {
    return readdirSync(this.journals)
      .flatMap((file) => readFileSync(join(this.journals, file), "utf8").split("\n").filter(Boolean))
      .map((line) => ({ verb: line.split(" ")[0] as JournalVerb, name: line.slice(line.indexOf(" ") + 1) }));
  }

  /** Lists the names that the journal has for this verb, in the order that they were noted. */
  names(verb: JournalVerb): string[] {
    return this.entries().flatMap((entry) => (entry.verb === verb ? [entry.name] : []));
  }

  /** Returns the pid that `mark` stored under this name, or undefined if the mark is not set. */
  markedPid(name: string): number | undefined {
    if (!readdirSync(this.marks).includes(name)) return undefined;
    return parseInt(readFileSync(join(this.marks, name), "utf8"), 10) || undefined;
  }
}
