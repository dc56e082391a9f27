// The tools that generated projects run. Each behaves like a kind of real tool, and reads only what its task declares.
// The test calls them in its own process, and a task calls this file as a program.
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** Lists the regular files below a folder as pairs of a name and a text. Like most tools, it skips packages. */
function read(folder) {
  if (!fs.existsSync(folder)) return [];
  const names = fs.readdirSync(folder, { recursive: true }).filter((name) => !name.includes("node_modules"));
  const files = names.filter((name) => fs.statSync(join(folder, name), { throwIfNoEntry: false })?.isFile());
  return files.sort().map((name) => [name, fs.readFileSync(join(folder, name), "utf8")]);
}

const textAt = (file) => (fs.existsSync(file) ? fs.readFileSync(file, "utf8") : undefined);
const remove = (path) => fs.rmSync(path, { recursive: true, force: true });

function write(file, text) {
  fs.mkdirSync(dirname(file), { recursive: true });
  fs.writeFileSync(file, text);
}

function copy({ to, built }) {
  for (const [name, text] of built) write(join(to, name), text);
}

const TOOLS = {
  copy,
  clean(job) {
    remove(job.to);
    copy(job);
    fs.mkdirSync(join(job.to, "empty"), { recursive: true });
  },
  /** Keeps its folder and deletes all that is in it, as Vite does. */
  empty(job) {
    for (const name of fs.existsSync(job.to) ? fs.readdirSync(job.to) : []) remove(join(job.to, name));
    copy(job);
  },
  /** Writes only the files that differ. */
  sync: ({ to, built }) => copy({ to, built: built.filter(([name, text]) => textAt(join(to, name)) !== text) }),
  /** Trusts its own record of what it has built, and never reads an output that is there. */
  incremental({ to, built }) {
    const record = textAt(join(to, ".record"))?.split("\n") ?? [];
    const stale = built.filter((file) => !record.includes(JSON.stringify(file)) || !fs.existsSync(join(to, file[0])));
    copy({ to, built: stale });
    if (stale.length > 0) write(join(to, ".record"), built.map((file) => JSON.stringify(file)).join("\n"));
  },
  bundle: ({ to, built }) => write(join(to, "all"), built.join()),
  install({ to, built }) {
    const packages = join(to, "node_modules");
    remove(packages);
    write(join(packages, "lib/index"), built.join());
    fs.chmodSync(join(packages, "lib/index"), 0o755);
    fs.symlinkSync("lib/index", join(packages, "link"));
  },
  format: ({ from, sources }) => copy({ to: from, built: sources.map(([name, text]) => [name, text.toUpperCase()]) }),
  /** A formatter that leaves alone what is formatted. */
  tidy: ({ from, sources }) => TOOLS.format({ from, sources: sources.filter(([, text]) => /[a-z]/.test(text)) }),
  check: ({ sources }) => sources.some(([, text]) => /bad/i.test(text)),
  migrate({ sources, rows }) {
    const present = rows.list();
    for (const row of sources.map((file) => file.join(" "))) if (!present.includes(row)) rows.add(row);
  },
  migrateAndDump(job) {
    TOOLS.migrate(job);
    TOOLS.dump(job);
  },
  dump: ({ to, rows }) => write(join(to, "rows"), rows.list().join()),
  checkRows: ({ rows }) => rows.list().length === 0,
};

/** Runs a tool, and returns its exit code and its log. A tool reads every variable whose name is among its sources. */
export function runTool([tool, from, to, ...named], { root, variables, rows }) {
  const sources = read(join(root, from));
  const names = ["CC", "QUEUE", ...named, ...(/NIX_ENV/.test(sources.join()) ? ["NIX_ENV"] : [])];
  const settings = names.map((name) => variables[name] ?? "").join();
  const built = sources.map(([name, text]) => [name, `${tool}(${text} ${settings})`]);
  const hasFailed = TOOLS[tool]({ from: join(root, from), to: join(root, to), sources, built, rows });
  return { exitCode: hasFailed ? 1 : 0, log: `${tool} read ${sources.length} files\n` };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const query = (input, ...flags) =>
    execFileSync("psql", ["-XAtq", "-v", "ON_ERROR_STOP=1", ...flags], {
      input: `set client_min_messages = error; create table if not exists rows (id serial, value text); ${input};`,
      encoding: "utf8",
    });
  const rows = {
    list: () => query("select value from rows order by id").split("\n").slice(0, -1),
    add: (value) => query("insert into rows (value) values (:'value')", "-v", `value=${value}`),
  };
  const args = process.argv.slice(2);
  if (args[0] === "list-rows") process.stdout.write(JSON.stringify(rows.list()));
  else if (args[0] === "drop-rows") query("delete from rows");
  else {
    const { exitCode, log } = runTool(args, { root: process.cwd(), variables: process.env, rows });
    process.stdout.write(log);
    process.exitCode = exitCode;
  }
}
