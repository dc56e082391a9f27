import { defaultPortKeys } from "../../src/model/names.js";
import { presetNamed } from "../../src/presets/index.js";
import { mergeInto, valueAt, type JsonObject } from "./json.js";
import type { PortBlock } from "./ports.js";

interface ServiceShape {
  preset?: string;
  command?: string;
  ports?: Record<string, string>;
}

const DEFAULT_OFFSETS: Record<string, number> = { prod: 0, dev: 10, test: 20 };

/** Declares a stand-in service: a small HTTP server whose port key is the service's name. */
export function standInService(name: string): JsonObject {
  return { command: `exec serve ${name}`, ports: { http: name } };
}

function portKeysOf(name: string, service: ServiceShape | null): string[] {
  const preset = presetNamed(service?.preset ?? (service?.command === undefined ? name : null));
  return Object.values({ ...defaultPortKeys(name, preset?.endpoints), ...service?.ports });
}

/** The declaration that a scenario builds, step by step. */
export class Declaration {
  /** Whether steps have added to it since it was last written. */
  changed = false;
  private readonly content: JsonObject = { project: { id: "spec" } };
  private readonly mentionedServices = new Set<string>();

  add(addition: JsonObject): void {
    mergeInto(this.content, addition);
    this.changed = true;
  }

  /** Notes services that a step refers to. Each gets a stand-in, unless the scenario declares it. */
  mention(services: string[]): string[] {
    for (const name of services) this.mentionedServices.add(name);
    return services;
  }

  port(block: PortBlock, key: string, env?: string, slot = 0): number {
    const at = (path: string): unknown => valueAt(this.content, path);
    const environment = env ?? String(at("defaultEnv") ?? "dev");
    const offset = at(`envs.${environment}.offset`) ?? DEFAULT_OFFSETS[environment];
    return Number(at(`ports.${key}`) ?? block.base(key)) + Number(offset) + slot * Number(at("slots.stride") ?? 1);
  }

  /** Renders the declaration as JSON, with a base port from the scenario's block for each key that a service uses. */
  render(block: PortBlock): string {
    const standIns = [...this.mentionedServices].map((name) => [name, standInService(name)]);
    const services: Record<string, ServiceShape> = {
      ...Object.fromEntries(standIns),
      ...(this.content.services as object),
    };
    const keys = Object.entries(services).flatMap(([name, service]) => portKeysOf(name, service));
    const ports = {
      ...Object.fromEntries(keys.map((key) => [key, block.base(key)])),
      ...(this.content.ports as object),
    };
    return `${JSON.stringify({ ...this.content, ports, services }, null, 2)}\n`;
  }
}
