import { defaultPortKeys, variableStem } from "../model/names.js";
import { presets } from "../presets/index.js";
import type { Preset } from "../presets/preset.js";
import type { Compose, ComposeService } from "./compose-file.js";
import { knownImage, type KnownImage } from "./known-images.js";
import { nixServerFor } from "./nix-servers.js";
import { settingsFrom } from "./service-settings.js";

/** The ports that one key takes with the default environments and slots. */
const PORT_SPAN = 30;
const [LOWEST_BASE, HIGHEST_BASE] = [1024, 65536 - PORT_SPAN];

/** The facts about this machine that decide which source a service gets. */
export interface Machine {
  hasServer(preset: Preset): boolean;
  hasTestcontainers: boolean;
  /** True if the servers come from nixpkgs. */
  isFlake?: boolean;
  /** Lists a folder of the project. The list is empty if the path is not a folder. */
  namesIn(path: string): string[];
}

export interface ImportedServices {
  ports: Record<string, number>;
  services: Record<string, object>;
  /** The enabled services that hold data, which tests are likely to need. */
  backing: string[];
  warnings: string[];
}

const portKeysOf = (name: string, preset: Preset): string[] => Object.values(defaultPortKeys(name, preset.endpoints));

/** Makes a valid service name whose port variables do not clash with another service's. */
function freeName(wanted: string, preset: Preset, stems: Set<string>): string {
  const base = wanted
    .replace(/[^\w-]/g, "-")
    .replace(/^(?![A-Za-z])/, "service-")
    .slice(0, 48);
  for (let count = 1; ; count++) {
    const name = count === 1 ? base : `${base}${count}`;
    const own = portKeysOf(name, preset).map(variableStem);
    if (name === "all" || own.some((stem) => stems.has(stem))) continue;
    for (const stem of own) stems.add(stem);
    return name;
  }
}

function freeBase(wanted: number, taken: number[]): number {
  for (let port = wanted; ; port = port + PORT_SPAN > HIGHEST_BASE ? LOWEST_BASE : port + PORT_SPAN) {
    if (taken.every((other) => Math.abs(other - port) >= PORT_SPAN)) return port;
  }
}

function sourcesFor(image: string, known: KnownImage, machine: Machine): { declared: object; warning?: string } {
  const preset: Preset = presets[known.preset];
  const isInstalled = machine.hasServer(preset);
  const useImage = !known.isForeign && (machine.hasTestcontainers || !isInstalled);
  const { code, missing } = machine.isFlake ? nixServerFor(image, known, preset) : {};
  const host = code === undefined ? {} : { package: code };
  const declared = known.isForeign
    ? { ...(code && { sources: { host } }) }
    : { sources: { host, compose: { image } }, defaultSource: useImage ? "compose" : "host" };
  if (missing !== undefined)
    return { declared, warning: `nixpkgs has no version ${missing}, so it runs on pkgs.${preset.server.nixPackage}` };
  const install = `install the server: ${preset.server.install}`;
  if (useImage && !machine.hasTestcontainers)
    return {
      declared,
      warning: `its image needs \`npm install --save-dev testcontainers@11\`. Or set defaultSource to "host" and ${install}`,
    };
  if (!useImage && !isInstalled) return { declared, warning: `its image cannot be used, so ${install}` };
  if (useImage || known.extra === undefined || (code && known.nixExtension)) return { declared };
  return { declared, warning: `it runs on the plain installed server, and ${image} has ${known.extra}` };
}

function whyUnknown({ image, keys }: ComposeService): string {
  if (keys.includes("build")) return "it is built from a Dockerfile; declare it as a service with a command";
  if (image !== undefined) return `no preset runs ${image}; declare it as a service with an image source and its ports`;
  return keys.includes("image") ? "its image has a variable that .env does not set" : "it names no image of its own";
}

/** Turns the services with known images into presets, and warns about whatever is not carried over. */
export function importServices({ files, services, hasIncludes }: Compose, machine: Machine): ImportedServices {
  const result: ImportedServices = { ports: {}, services: {}, backing: [], warnings: [] };
  const warn = (name: string, text: string): number => result.warnings.push(`${files[0]}: ${name}: ${text}`);
  if (hasIncludes) warn("include", "not carried over: the files that it names were not read");

  const stems = new Set<string>();
  const imported = services.flatMap((service) => {
    const known = service.image === undefined || service.keys.includes("build") ? undefined : knownImage(service.image);
    if (known === undefined) warn(service.name, `not carried over: ${whyUnknown(service)}`);
    const enable = !service.keys.includes("profiles");
    return known ? [{ service, known, enable, name: freeName(service.name, presets[known.preset], stems) }] : [];
  });

  const needsOf = new Map<string, string[]>();
  const reaches = (from: string, to: string): boolean => {
    const seen = new Set([from]);
    for (const name of seen) for (const need of needsOf.get(name) ?? []) seen.add(need);
    return seen.has(to);
  };
  for (const { service, known, enable, name } of imported) {
    const preset: Preset = presets[known.preset];
    const published = service.ports.findLast(({ target }) => target === known.port)?.published ?? NaN;
    const isUsable = Number.isInteger(published) && published >= LOWEST_BASE && published <= HIGHEST_BASE;
    for (const [at, key] of portKeysOf(name, preset).entries()) {
      const wanted = at === 0 && isUsable ? published : (Object.values(preset.endpoints)[at] as number);
      result.ports[key] = freeBase(wanted, Object.values(result.ports));
    }
    const wanted = imported.filter((other) => other.enable && service.dependsOn.includes(other.service.name));
    const needs = wanted.map((other) => other.name).filter((need) => !reaches(need, name));
    needsOf.set(name, needs);
    const { settings, lost } = settingsFrom(service, known, machine.namesIn);
    const { declared, warning } = sourcesFor(service.image as string, known, machine);
    result.services[name] = {
      ...(!enable && { enable }),
      preset: known.preset,
      ...(needs.length > 0 && { needs }),
      ...(Object.keys(settings).length > 0 && { settings }),
      ...declared,
    };
    if (enable && preset.markers !== undefined) result.backing.push(name);
    if (needs.length < wanted.length) lost.push("a depends_on that closes a cycle");
    if (name !== service.name) warn(service.name, `is named ${name} here`);
    if (!enable) warn(service.name, "is disabled, because it has a profile");
    if (lost.length > 0) warn(service.name, `not carried over: ${lost.join(", ")}`);
    if (enable && warning !== undefined) warn(service.name, warning);
  }
  if (result.backing.length > 0)
    warn(
      "passwords and volumes",
      "not carried over: each slot has its own. Connect through DATABASE_URL, REDIS_URL and the like; `nixfied env` prints them",
    );
  return result;
}
