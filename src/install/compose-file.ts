import { dirname, join } from "node:path";
import type { Variables } from "../kernel/environment.js";
import { interpolate } from "../kernel/interpolate.js";
import { usageError } from "../model/errors.js";
import { isRecord } from "../model/names.js";
import { parseDotenv } from "../runtime/workspace/dotenv.js";
import { isPresent, readUserFile, type Mapping } from "./user-files.js";
import { yamlDocuments } from "./yaml-documents.js";

/** The names of a compose file, in Compose's order of preference. */
const FILE_NAMES = ["compose.yaml", "compose.yml", "docker-compose.yaml", "docker-compose.yml"];
/** The ports of more services might not all fit below 65536. */
const MAX_SERVICES = 500;
const MERGED_KEYS = ["environment", "env_file", "ports", "volumes", "depends_on", "profiles"];

export interface ComposeService {
  name: string;
  /** Undefined if the service has no image, or if a variable in the image's name has no value. */
  image: string | undefined;
  environment: Map<string, string | undefined>;
  ports: { published: number; target: number }[];
  /** `path` is relative to the project root, and undefined for a named volume. */
  mounts: { path: string | undefined; target: string }[];
  dependsOn: string[];
  /** Every key that the service has in the compose files. */
  keys: string[];
}

export interface Compose {
  files: string[];
  services: ComposeService[];
  hasIncludes: boolean;
}

/** The values of each key of a service, one for each file that contributes to it. */
type Layers = Map<string, unknown[]>;

function filesIn(root: string, named: string | undefined): string[] {
  if (named !== undefined) return [named];
  const main = FILE_NAMES.find((name) => isPresent(root, name));
  if (main === undefined) return [];
  const overrides = ["yaml", "yml"].map((ending) => main.replace(/\w+$/, `override.${ending}`));
  return [main, ...overrides.filter((name) => isPresent(root, name)).slice(0, 1)];
}

function addLayer(
  merged: Map<string, Layers>,
  file: string,
  { value, nodes }: ReturnType<typeof yamlDocuments>[0],
): void {
  const services = isRecord(value) ? (value.services ?? {}) : (value ?? {});
  if (!isRecord(services)) throw usageError(`${file}: is not a compose file, which has "services" with a key for each`);
  const tagAt = (...path: string[]): unknown => (nodes.getIn(["services", ...path], true) as Mapping | undefined)?.tag;
  for (const [name, service] of Object.entries(services)) {
    if (tagAt(name) === "!reset" || tagAt(name) === "!override") merged.delete(name);
    if (tagAt(name) === "!reset") continue;
    if (service !== null && !isRecord(service))
      throw usageError(`${file}: services.${name} must have keys, such as image`);
    const layers = merged.get(name) ?? new Map<string, unknown[]>();
    merged.set(name, layers);
    for (const [key, item] of Object.entries(service ?? {})) {
      const earlier = MERGED_KEYS.includes(key) && tagAt(name, key) !== "!override" ? (layers.get(key) ?? []) : [];
      if (tagAt(name, key) === "!reset") layers.delete(key);
      else layers.set(key, [...earlier, item]);
    }
  }
}

const dotenvAt = (root: string, name: string): Promise<Variables> => parseDotenv(readUserFile(root, name) ?? "");

/** Reads one service, accepting both the short and the long form of Compose's keys. */
async function readService(
  name: string,
  layers: Layers,
  root: string,
  folder: string,
  dotenv: Variables,
): Promise<ComposeService> {
  const text = (value: unknown): string | undefined =>
    value === undefined || typeof value === "object" ? undefined : interpolate(String(value), dotenv);
  const items = (key: string): unknown[] => (layers.get(key) ?? []).flat();
  const fromRoot = (path: string): string => (/^[/~]/.test(path) ? path : join(folder, path));

  const environment = new Map<string, string | undefined>();
  for (const item of items("env_file")) {
    const file = text(isRecord(item) ? item.path : item);
    for (const entry of Object.entries(file ? await dotenvAt(root, fromRoot(file)) : {})) environment.set(...entry);
  }
  for (const item of items("environment")) {
    const [key = "", rest] = typeof item === "string" ? item.split(/=(.*)/s) : [];
    for (const [variable, value] of Object.entries(isRecord(item) ? item : { [key]: rest })) {
      // A variable without a value takes the value of that name in `.env`.
      if (value !== null && value !== undefined) environment.set(variable, text(value));
      else if (Object.hasOwn(dotenv, variable)) environment.set(variable, dotenv[variable]);
    }
  }
  const ports = items("ports").map((item) => {
    const [target, published] = isRecord(item)
      ? [text(item.target), text(item.published)]
      : (text(item) ?? "").split(":").reverse();
    return { published: Number(published), target: parseInt(target ?? "") };
  });
  const mounts = items("volumes").map((item) => {
    const [source = "", target = source] = isRecord(item)
      ? [text(item.source), text(item.target)]
      : (text(item) ?? "").split(":");
    const isBound = isRecord(item) ? item.type === "bind" : /^[./~]/.test(source) && source !== target;
    return { path: isBound ? fromRoot(source) : undefined, target };
  });
  return {
    name,
    image: text(items("image")[0]),
    environment,
    ports,
    mounts: [...new Map(mounts.map((mount) => [mount.target, mount])).values()],
    dependsOn: items("depends_on").flatMap((item) => (isRecord(item) ? Object.keys(item) : (text(item) ?? []))),
    keys: [...layers.keys()],
  };
}

/**
 * Reads the named compose file, or else the project's with its override file. Variables come from the `.env` beside it.
 */
export async function readCompose(root: string, named: string | undefined): Promise<Compose> {
  const files = filesIn(root, named);
  const merged = new Map<string, Layers>();
  let hasIncludes = false;
  for (const file of files) {
    const text = readUserFile(root, file);
    if (text === undefined) throw usageError(`${file} is not a file`);
    for (const document of yamlDocuments(file, text)) {
      addLayer(merged, file, document);
      hasIncludes ||= isRecord(document.value) && "include" in document.value;
    }
  }
  if (merged.size > MAX_SERVICES)
    throw usageError(`${files[0]}: has ${merged.size} services; the limit is ${MAX_SERVICES}`);
  const folder = dirname(files[0] ?? ".");
  const dotenv = merged.size === 0 ? {} : await dotenvAt(root, join(folder, ".env"));
  const services = await Promise.all(
    [...merged].map(([name, layers]) => readService(name, layers, root, folder, dotenv)),
  );
  return { files, services, hasIncludes };
}
