import { dirname, join } from "node:path";
import { usageError } from "../../model/errors.js";
import { isRecord } from "../../model/names.js";
import { readEnvFile } from "../files/env-files.js";
import type { Repository } from "../files/repository.js";
import { mappingOf, readUserFile, textOf, textsOf, type Mapping } from "../files/user-files.js";
import { expandValue, type Values } from "../files/values.js";
import { yamlDocuments, type YamlDocument } from "../files/yaml-documents.js";
import { containerOf, type Layer } from "./compose-layers.js";
import type { Container } from "./container.js";

/** The ports of more services might not all fit below 65536. */
const MAX_SERVICES = 500;
/** The limit on file reads for one project, which stops a runaway chain of `include` or `extends`. */
const MAX_READS = 1000;

export interface ComposeRequest {
  files: string[];
  /** The env files to read instead of the `.env` beside the first compose file, as with `--env-file`. */
  envFiles?: string[];
  profiles?: string[];
}

/** The folder that a compose file's paths are relative to, and the variables that it can interpolate. */
type FileContext = Pick<Layer, "folder" | "scope">;

/** Reads compose files into layers, following `include` and `extends`. */
class ComposeReader {
  readonly services = new Map<string, Layer[]>();
  private readonly repository: Repository;
  private readonly parsed = new Map<string, YamlDocument[]>();
  private reads = 0;

  constructor(repository: Repository) {
    this.repository = repository;
  }

  /** Reads and merges env files. Later files override earlier ones, and `overrides` wins over them all. */
  variables(files: string[], overrides: Values): Values {
    const scope: Values = new Map();
    for (const file of files)
      for (const entry of readEnvFile(this.repository, file, overrides)?.values ?? []) scope.set(...entry);
    return new Map([...scope, ...overrides]);
  }

  private documents(file: string, trail: string[], step: string): YamlDocument[] {
    if (trail.includes(step) || ++this.reads > MAX_READS)
      throw usageError(`${file}: its includes or extends go in a circle, or are too many`);
    if (!this.parsed.has(file)) {
      const text = readUserFile(this.repository.root, file);
      if (text === undefined) throw usageError(`${file} is not a file`);
      this.parsed.set(file, yamlDocuments(file, text, true));
    }
    return this.parsed.get(file) as YamlDocument[];
  }

  private layersOf(file: string, document: YamlDocument, name: string, context: FileContext, trail: string[]): Layer[] {
    const service = mappingOf(mappingOf(document.value).services)[name];
    if (service !== null && !isRecord(service))
      throw usageError(`${file}: services.${name} must have keys, such as image`);
    const own = Object.entries(service ?? {}).map(([key, value]) => ({
      key,
      value,
      file,
      ...context,
      tag: tagAt(document, name, key),
      resets: Object.keys(mappingOf(value)).filter((inner) => tagAt(document, name, key, inner) === "!reset"),
    }));
    if (!service?.extends) return own;
    const base = isRecord(service.extends) ? service.extends : ({ service: service.extends } as Mapping);
    const [baseName, other] = [base.service, base.file].map(
      (item) => expandValue(textOf(item) ?? "", context.scope).text,
    );
    const baseFile = other ? this.repository.path(context.folder, other) : file;
    const inherited = this.repository.attempt(() => {
      const step = `${baseFile}#${baseName}`;
      const found = this.documents(baseFile, trail, step).findLast(({ value }) =>
        Object.hasOwn(mappingOf(mappingOf(value).services), baseName as string),
      );
      if (found === undefined) throw usageError(`${baseFile}: has no service ${baseName}, which ${name} extends`);
      const folder = other ? dirname(baseFile) : context.folder;
      return this.layersOf(baseFile, found, baseName as string, { ...context, folder }, [...trail, step]);
    });
    return [...(inherited ?? []), ...own];
  }

  private include(item: unknown, { folder, scope }: FileContext, trail: string[]): void {
    const entry = isRecord(item) ? item : ({ path: item } as Mapping);
    const paths = (value: unknown): string[] =>
      textsOf(value).map((path) => this.repository.path(folder, expandValue(path, scope).text));
    const files = paths(entry.path);
    const projectFolder = paths(entry.project_directory)[0] ?? dirname(files[0] ?? ".");
    const variables = this.variables(entry.env_file ? paths(entry.env_file) : [join(projectFolder, ".env")], scope);
    for (const file of files)
      this.repository.attempt(() => this.add(file, { folder: projectFolder, scope: variables }, trail));
  }

  add(file: string, context: FileContext, trail: string[] = []): void {
    for (const document of this.documents(file, trail, file)) {
      const { value } = document;
      const services = isRecord(value) ? (value.services ?? {}) : (value ?? {});
      if (!isRecord(services))
        throw usageError(`${file}: is not a compose file, which has "services" with a key for each`);
      if (this.services.size + Object.keys(services).length > MAX_SERVICES)
        throw usageError(`${file}: has ${Object.keys(services).length} services; the limit is ${MAX_SERVICES}`);
      for (const item of [mappingOf(value).include ?? []].flat()) this.include(item, context, [...trail, file]);
      for (const name of Object.keys(services)) {
        const tag = tagAt(document, name);
        if (tag !== undefined) this.services.delete(name);
        if (tag === "!reset") continue;
        const layers = this.layersOf(file, document, name, context, []);
        this.services.set(name, [...(this.services.get(name) ?? []), ...layers]);
      }
    }
  }
}

function tagAt({ nodes }: YamlDocument, ...path: string[]): unknown {
  const tag = (nodes.getIn(["services", ...path], true) as Mapping | undefined)?.tag;
  return tag === "!reset" || tag === "!override" ? tag : undefined;
}

/** Reads a compose project as `docker compose config` would. A file that cannot be read gets a warning. */
export function readCompose(repository: Repository, { files, envFiles, profiles = [] }: ComposeRequest): Container[] {
  const reader = new ComposeReader(repository);
  const folder = dirname(files[0] ?? ".");
  const scope = reader.variables(envFiles ?? [join(folder, ".env")], new Map());
  for (const file of files) repository.attempt(() => reader.add(file, { folder, scope }));
  // A project whose compose file is in a subfolder usually passes its own `.env` with --env-file.
  const fallbackScope = folder === "." ? scope : reader.variables([".env"], new Map());
  const active = [...profiles, ...(scope.get("COMPOSE_PROFILES")?.text.split(",") ?? [])].map((name) => name.trim());
  return Array.from(reader.services, ([name, layers]) => {
    const container = { ...containerOf(repository, name, layers, { scope, fallbackScope }), file: files[0] as string };
    // A profile whose variable is empty is no profile.
    const isActive =
      active.includes("*") ||
      container.profiles.includes("") ||
      container.profiles.some((profile) => active.includes(profile));
    return isActive ? { ...container, profiles: [] } : container;
  });
}
