import { basename, dirname, join } from "node:path";
import { referencesIn } from "../../kernel/variables/dotenv.js";
import { parseEnvFile } from "./env-syntax.js";
import type { Repository } from "./repository.js";
import { exampleValue, expandValue, privateValue, type Values } from "./values.js";

export interface EnvFile {
  /** The file that was read. If the requested file is missing, this is its example, such as `.env.example`. */
  path: string;
  values: Values;
  /** True if one of its values refers to another. */
  hasReferences: boolean;
}

const ENDINGS = ["example", "sample", "template", "dist", "dev.example", "development.example", "local.example"];
const OTHER_EXAMPLE = /^(\.?env[-._](example|sample|template|dist)([-._][\w.-]+)?|\.?(example|sample)\.env)$/;
/** The files that hold the variables of tests and of development. */
const VARIANTS = /^\.env[.-](test|testing|ci|e2e|local|dev|development)(\.local)?(\.(example|sample))?$/;

/**
 * Finds the example for an env file, such as `.env.example` for `.env`. If `.env` has several with unusual names, it
 * prefers the one that the project's docs copy with `cp <example> .env`.
 */
export function exampleOf(repository: Repository, path: string): string | undefined {
  const usual = ENDINGS.map((ending) => `${path}.${ending}`).find((name) => repository.has(name));
  if (usual !== undefined || basename(path) !== ".env") return usual;
  const names = repository.namesIn(dirname(path)).filter((name) => OTHER_EXAMPLE.test(name));
  const pages = names.length > 1 ? repository.files.filter((file) => /^(docs\/)?[^/]+\.md$/.test(file)) : [];
  const copied = pages.flatMap((page) => [...repository.peek(page).matchAll(/\bcp +(?:\.\/)?(\S+) +\.env\b/g)]);
  const name = copied.find(([, source]) => names.includes(source as string))?.[1] ?? names[0];
  return name && join(dirname(path), name);
}

/**
 * Reads an env file, falling back to its example. A reference such as `$NAME` is looked up in `overrides`, then in the
 * file's earlier lines, then in `defaults`.
 */
export function readEnvFile(
  repository: Repository,
  wanted: string,
  overrides?: Values,
  defaults?: Values,
): EnvFile | undefined {
  const own = repository.read(wanted);
  const path = own === undefined ? exampleOf(repository, wanted) : wanted;
  const text = own ?? (path && repository.read(path));
  if (path === undefined || text === undefined) return undefined;
  const { lines, faultyLines } = parseEnvFile(text);
  if (faultyLines.length > 0)
    repository.notes.warn(`${path}:${faultyLines[0]}`, "not of the form NAME=value. The other lines were used");
  const isExample = wanted === ".env" ? path !== wanted : path === exampleOf(repository, ".env");
  const isPrivate = path === ".env" || repository.isIgnored(path);
  const values: Values = new Map();
  const scope: Values = new Map([...(defaults ?? []), ...(overrides ?? [])]);
  for (const { name, template } of lines) {
    const plain = template === undefined ? scope.get(name) : expandValue(template, scope);
    if (plain === undefined) continue;
    const value = isPrivate
      ? privateValue(name, plain.text, path === ".env")
      : isExample
        ? exampleValue(name, plain)
        : plain;
    values.set(name, value);
    if (!overrides?.has(name)) scope.set(name, value);
  }
  const hasReferences = lines.some(({ template = "" }) => referencesIn(template).some((name) => values.has(name)));
  return { path, values, hasReferences };
}

/** The project's `.env` or its example, and the variants of it such as `.env.test`. */
export function projectEnvFiles(repository: Repository): { main: EnvFile | undefined; variants: EnvFile[] } {
  const main = readEnvFile(repository, ".env");
  const names = repository.files.filter((name) => VARIANTS.test(name) && name !== main?.path);
  return { main, variants: names.flatMap((name) => readEnvFile(repository, name) ?? []) };
}

export const isEnvFile = (path: string): boolean => /(^|\/)\.env($|\.[^/]*$)/.test(path);

/** The variables that a folder's program has in development. Each comes from the last file that sets it. */
export function developmentValues(repository: Repository, folder: string): Values {
  const variants = [".env.development", ".env.local", ".env.development.local"];
  const files = [".env", ...variants].flatMap((name) => readEnvFile(repository, join(folder, name)) ?? []);
  // An example only stands in for a missing file, so it never wins over one that is there.
  const isExample = ({ path }: EnvFile): boolean => ![".env", ...variants].includes(basename(path));
  const ordered = [...files.filter(isExample), ...files.filter((file) => !isExample(file))];
  return new Map(ordered.flatMap(({ values }) => [...values]));
}
