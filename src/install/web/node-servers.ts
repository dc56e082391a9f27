import { dirname, join } from "node:path";
import type { Repository } from "../files/repository.js";
import { mappingOf, textOf } from "../files/user-files.js";
import type { Placed } from "./dev-processes.js";

/** A server that the project's own JavaScript starts, with Express or the like. */
export interface NodeServer {
  /** The text of the files that it consists of. Empty if they could not be found. */
  code: string;
  /** The variable from which it takes its port. */
  variable: string | undefined;
  /** The port that the code names. */
  port: number | undefined;
  /** True if the code leaves no way to choose another port. */
  isFixed: boolean;
}

export const PORT_VARIABLE = /^((APP|API|SERVER|HTTP|WEB|BACKEND)_)?PORT$/;

const RUNS_CODE = /^(node|nodemon|node-dev|tsx|ts-node(-dev|-esm)?|tsnd|babel-node|vite-node|bun|nest start)( |$)/;
const SERVER_LIBRARY = /^(express|fastify|koa|hono|elysia|restify|polka|h3|@hapi\/hapi|@nestjs\/core|@feathersjs\/.*)$/;
const LISTENS = /\.listen\(|\bserve\(\s*(\{|app\b)|\b[Hh]api\.[Ss]erver\(/;
const SPEAKS_HTTP = /["'](node:)?http2?["']|express|fastify|koa|hono|elysia|restify|polka|hapi|nestjs|Bun\.serve/i;
const SCRIPT_FILE = /\.[cm]?[jt]sx?$/;
const NOT_THE_SERVER = /(^|\/)(tests?|__tests__|spec|e2e|examples?|docs|scripts|fixtures)\/|\.(test|spec)\./;
const IMPORT = /\b(?:from|import|require)\s*\(?\s*["']([^"'\n]+)["']/g;
const PRELOAD_FLAG = /^(-r|--require|--import|--loader|--ignore|--config|--watch-path)$/;
const READS_PORT = /(?:\benv\.|\benv\[["']|\bget\w*(?:<\w+>)?\(["'])(\w*PORT)\b|\b(PORT)\b[^{}]*\}\s*=\s*process\.env/g;
const MAX_FILES = 200;

/** Finds the file that an import or a command line names. TypeScript imports a `.ts` file as `.js`. */
function sourceAt(repository: Repository, path: string): string | undefined {
  const stem = path.replace(SCRIPT_FILE, "");
  const endings = [".ts", ".js", ".mts", ".mjs", ".cjs", ".tsx", "/index.ts", "/index.js"];
  const isCode = (file: string): boolean => !file.endsWith(".json") && repository.peek(file) !== "";
  return [path, ...endings.map((ending) => join(stem + ending))].find(isCode);
}

function entryOf(repository: Repository, { words, folder }: Placed): string | undefined {
  if (words[0] === "nest") return sourceAt(repository, join(folder, "src/main"));
  // nodemon may have the command in one argument, as in `--exec "tsx src/main.ts"`, or in a file of its own.
  const fromFile = words[0] === "nodemon" ? textOf(repository.json(join(folder, "nodemon.json"))?.exec) : undefined;
  const args = [fromFile ?? "", ...words.slice(1)].flatMap((word) => word.split(" "));
  const named = args.filter((word, at) => /^[\w.]/.test(word) && !PRELOAD_FLAG.test(args[at - 1] ?? ""));
  const main = textOf(repository.json(join(folder, "package.json"))?.main) ?? "index.js";
  const hasNoFile = !named.some((word) => SCRIPT_FILE.test(word));
  const candidates = [...named.filter((word) => word !== ".").toReversed(), ...(hasNoFile ? [main] : [])];
  return candidates
    .flatMap((path) => [path.replace(/^(\.\/)?(dist|build)\//, "src/"), path])
    .map((path) => sourceAt(repository, join(folder, path)))
    .find(Boolean);
}

const withoutComments = (text: string): string => text.replace(/^\s*(\/\/|\/?\*).*$/gm, "");

/** Reads a file and those that it imports. `hasGaps` says that an import goes through an alias, and was not followed. */
function codeFrom(repository: Repository, entry: string): { texts: string[]; hasGaps: boolean } {
  const files = new Set([entry]);
  const texts: string[] = [];
  let hasGaps = false;
  for (const file of files) {
    const text = withoutComments(repository.peek(file));
    texts.push(text);
    for (const [, path = ""] of text.matchAll(IMPORT)) {
      hasGaps ||= /^(@\/|~|#|src\/)/.test(path);
      const isFollowed = path.startsWith(".") && files.size < MAX_FILES;
      const found = isFollowed ? sourceAt(repository, join(dirname(file), path)) : undefined;
      if (found !== undefined) files.add(found);
    }
  }
  return { texts, hasGaps };
}

function portIn(texts: string[]): Omit<NodeServer, "code"> {
  const listening = texts.find((text) => LISTENS.test(text)) ?? "";
  const code = [listening, ...texts].join("\n");
  const literal = /\.listen\(\s*(?:\{[^{}]*\bport\s*:\s*)?(\d{4,5})\b/.exec(listening)?.[1];
  const variable = Array.from(code.matchAll(READS_PORT), ([, read, taken]) => (read ?? taken) as string).find((name) =>
    PORT_VARIABLE.test(name),
  );
  const fallback = new RegExp(`\\b${variable ?? "PORT"}\\b[^\\n;]{0,40}?\\b(\\d{4,5})\\b`).exec(code)?.[1];
  const constant = /\bport\b\s*[=:]\s*(\d{4,5})\b/i.exec(listening)?.[1];
  const port = Number(literal ?? fallback ?? constant) || undefined;
  return { variable, port, isFixed: literal !== undefined || (variable === undefined && constant !== undefined) };
}

/** Says whether a command such as `tsx watch src/main.ts` starts an HTTP server, by reading the code that it runs. */
export function nodeServerOf(repository: Repository, command: Placed): NodeServer | undefined {
  const line = command.words.join(" ");
  if (!RUNS_CODE.test(line) || / (--test|build|test|install)( |$)/.test(line)) return undefined;
  const entry = entryOf(repository, command);
  const own = entry === undefined ? { texts: [], hasGaps: true } : codeFrom(repository, entry);
  const asServer = (texts: string[]): NodeServer => ({ code: texts.join("\n"), ...portIn(texts) });
  const serves = own.texts.some((text) => LISTENS.test(text)) && own.texts.some((text) => SPEAKS_HTTP.test(text));
  if (serves) return asServer(own.texts);

  // A library has such a package only among its `devDependencies`.
  const { dependencies } = repository.json(join(command.folder, "package.json")) ?? {};
  if (!Object.keys(mappingOf(dependencies)).some((name) => SERVER_LIBRARY.test(name))) return undefined;
  // Bun serves what a file exports.
  if (command.words[0] === "bun" && /^export default/m.test(own.texts[0] ?? "")) return asServer(own.texts);
  if (!own.hasGaps || / (--exec|-x) (tsc|npm|pnpm|yarn|jest|vitest|mocha)\b/.test(line)) return undefined;
  const prefix = command.folder === "." ? "" : `${command.folder}/`;
  const listening = repository.files
    .filter((file) => file.startsWith(prefix) && SCRIPT_FILE.test(file) && !NOT_THE_SERVER.test(file))
    .slice(0, MAX_FILES)
    .map((file) => withoutComments(repository.peek(file)))
    .filter((text) => LISTENS.test(text));
  return entry === undefined || listening.length > 0 ? asServer([...own.texts, ...listening]) : undefined;
}
