import { isRecord } from "../../model/names.js";
import { referencesIn } from "../../kernel/variables/dotenv.js";
import { readEnvFile, exampleOf } from "../files/env-files.js";
import type { Repository } from "../files/repository.js";
import { mappingOf, textOf, type Mapping } from "../files/user-files.js";
import { expandValue, privateValue, type Value, type Values } from "../files/values.js";
import { splitWords } from "../shell/words.js";
import { newContainer, parsePorts, type Container, type Mount } from "./container.js";

/** One key of a service, such as `ports`, as one compose file sets it. Merging all layers gives the service. */
export interface Layer {
  key: string;
  value: unknown;
  /** `!override` replaces what earlier files said under the key, and `!reset` removes it. */
  tag: unknown;
  /** The names under the key that are tagged `!reset`. Only those under `environment` have an effect. */
  resets: string[];
  file: string;
  /** The folder that paths in `value` are relative to. */
  folder: string;
  scope: Values;
}

const SINGLE_KEYS = ["image", "command", "entrypoint", "working_dir"];

const pathIn = (repository: Repository, { folder }: Layer, path: string): string =>
  /^[/~]/.test(path) ? path : repository.path(folder, path);

/**
 * Merges a service's layers, where later layers override earlier ones. `fallbackScope` supplies the variables that
 * Compose would find unset.
 */
export function containerOf(
  repository: Repository,
  name: string,
  all: Layer[],
  { scope: project, fallbackScope }: Record<"scope" | "fallbackScope", Values>,
): Container {
  const container = newContainer(name, all.at(-1)?.file ?? "");
  const isReplaced = (layer: Layer, at: number): boolean =>
    all.slice(at + 1).some(({ key, tag }) => key === layer.key && (SINGLE_KEYS.includes(key) || tag !== undefined));
  const layers = all.filter((layer, at) => layer.tag !== "!reset" && !isReplaced(layer, at));
  const valueIn = ({ scope }: Layer, item: unknown): Value => expandValue(textOf(item) ?? "", scope, fallbackScope);
  const declared: Values = new Map();
  const unset = new Set<string>();
  const envFiles = new Set<string>();

  function addEnvFile(layer: Layer, file: string): void {
    const path = pathIn(repository, layer, file);
    if (envFiles.has(path)) return;
    envFiles.add(path);
    const isDotenv = path === ".env" || path === exampleOf(repository, ".env");
    for (const [variable, value] of readEnvFile(
      repository,
      path,
      new Map([...declared, ...project]),
      container.environment,
    )?.values ?? []) {
      container.environment.set(variable, value);
      if (isDotenv) container.fromDotenv.push(variable);
    }
  }

  function addVariable(layer: Layer, variable: string, item: unknown): void {
    // A variable listed without a value takes it from the project's `.env`. Failing that it is unset, even if an
    // `env_file` sets it.
    const isBare = item === null || item === undefined;
    const value = isBare ? (project.get(variable) ?? fallbackScope.get(variable)) : valueIn(layer, item);
    const isSecret = value !== undefined && !value.isPrivate && repository.isIgnored(layer.file);
    if (value === undefined && !layer.resets.includes(variable)) unset.add(variable);
    else unset.delete(variable);
    if (value === undefined || layer.resets.includes(variable)) declared.delete(variable);
    else declared.set(variable, isSecret ? privateValue(variable, value.text, false) : value);
  }

  function wordsOf(layer: Layer): string[] | undefined {
    const templates = [layer.value].flat().map((item) => textOf(item) ?? "");
    for (const [reference] of templates.join(" ").matchAll(/\$\$|\$\w+|\$\{[^{}]*\}/g))
      for (const variable of referencesIn(reference)) container.commandValues.set(variable, valueIn(layer, reference));
    const texts = templates.map((template) => valueIn(layer, template).text);
    const words = Array.isArray(layer.value) ? texts : splitWords(texts[0] as string);
    for (const [at, word] of repository.isIgnored(layer.file) ? words.entries() : [])
      container.commandValues.set(`word ${at}`, privateValue("PASSWORD", word.replace(/^-.*?=/, ""), false));
    return layer.value === null ? undefined : words;
  }

  // An `env_file` may refer to the variables under `environment`, so it is read last.
  for (const layer of layers.toSorted(
    (left, right) => Number(left.key === "env_file") - Number(right.key === "env_file"),
  )) {
    const { key, value } = layer;
    const text = (item: unknown): string => valueIn(layer, item).text;
    const items = value === null ? [] : [value].flat();
    const mountOf = (item: unknown): Mount => {
      const [source = "", target = source] = isRecord(item)
        ? [text(item.source), text(item.target)]
        : text(item).split(":");
      const isBound = isRecord(item) ? item.type === "bind" : /^[./~]/.test(source) && text(item).includes(":");
      return {
        path: isBound ? pathIn(repository, layer, source) : undefined,
        target: target.replace(/(?<=.)\/+$/, ""),
      };
    };
    if (key === "image") container.image = text(value) || undefined;
    else if (key === "platform") container.platform = text(value) || undefined;
    else if (key === "working_dir") container.workingDir = text(value);
    else if (key === "command" || key === "entrypoint") container[key] = wordsOf(layer);
    else if (key === "profiles") container.profiles.push(...items.map(text));
    else if (key === "volumes") container.mounts.push(...items.map(mountOf));
    else if (key === "env_file") for (const item of items) addEnvFile(layer, text(isRecord(item) ? item.path : item));
    else if (key === "environment") {
      const listed = items.flatMap((item) => (typeof item === "string" ? [item.split(/=(.*)/s)] : []));
      for (const [variable, item] of isRecord(value) ? Object.entries(value) : listed)
        addVariable(layer, isRecord(value) ? variable : text(variable), item);
    } else if (key === "ports" || key === "expose") {
      const short = (item: Mapping): string =>
        `${text(item.published)}:${text(item.target)}/${text(item.protocol ?? "tcp")}`;
      container.ports.push(...items.flatMap((item) => parsePorts(isRecord(item) ? short(item) : text(item))));
    } else if (key === "depends_on") {
      for (const [need, how] of isRecord(value)
        ? Object.entries(value)
        : items.map((item) => [text(item), {}] as const))
        container.dependsOn.set(need, text(mappingOf(how).condition ?? "service_started"));
    } else if (key === "build") {
      const { context, dockerfile, target } = isRecord(value) ? value : ({ context: value } as Mapping);
      container.build = {
        context:
          context === undefined ? (container.build?.context ?? layer.folder) : pathIn(repository, layer, text(context)),
        dockerfile: text(dockerfile) || container.build?.dockerfile,
        target: text(target) || container.build?.target,
      };
    } else if (key !== "extends") container.otherKeys.push(key);
  }
  for (const entry of declared) container.environment.set(...entry);
  for (const variable of unset) container.environment.delete(variable);
  container.fromDotenv = container.fromDotenv.filter((variable) => !declared.has(variable));
  container.mounts = [...new Map(container.mounts.map((mount) => [mount.target, mount])).values()];
  container.ports = [...new Map(container.ports.map((port) => [`${port.published}:${port.target}`, port])).values()];
  return container;
}
