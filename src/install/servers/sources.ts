import { presets } from "../../presets/index.js";
import type { Preset } from "../../presets/preset.js";
import type { Container } from "../containers/container.js";
import { versionOf, type KnownImage } from "../containers/known-images.js";
import { nixServerFor } from "./nix-servers.js";

/** The facts about this machine that decide which source a service gets. */
export interface Machine {
  hasServer(preset: Preset): boolean;
  hasProgram(name: string): boolean;
  hasTestcontainers: boolean;
  hasConda: boolean;
  /** Returns why a preset would reject a setting, if it would. Absent when the compiler is not available. */
  settingFault?: ((preset: string, key: string, value: unknown) => string | undefined) | undefined;

  /** True if the servers come from nixpkgs. */
  isFlake: boolean;
}

/** The release series in an image's tag, such as `16` for `postgres:16.4` and `8.0` for `mysql:8.0.36`. */
function seriesOf(image: string | undefined, { preset, isOtherProduct }: KnownImage): string | undefined {
  const version = image === undefined || isOtherProduct ? undefined : versionOf(image);
  const parts = preset === "mysql" || (preset === "postgres" && version?.startsWith("9.")) ? 2 : 1;
  return version?.split(".").slice(0, parts).join(".");
}

/**
 * Gives a preset every source that can run it, and its version. The default is the image if the project has
 * testcontainers, else the installed server, else conda. `image` is undefined for a server that was only inferred.
 */
export function sourcesFor(
  { image, platform }: Pick<Container, "image" | "platform">,
  known: KnownImage,
  machine: Machine,
): { declared: object; warning?: string } {
  const preset: Preset = presets[known.preset];
  const series = seriesOf(image, known);
  const { code, missing } = machine.isFlake ? nixServerFor(series, known, preset) : {};
  const extended = known.extension && [series ? `postgresql=${series}` : "postgresql", known.extension];
  const sources = {
    host: code === undefined ? {} : { package: code },
    ...(preset.server.conda !== undefined && !known.isMariadb && { conda: { conda: extended ?? true } }),
    ...(image !== undefined && !known.hasOtherLayout && { compose: { image, containerPlatform: platform } }),
  };

  const choices = {
    compose: machine.hasTestcontainers,
    host: machine.hasServer(preset),
    conda: machine.hasConda,
  };
  const defaultSource = Object.entries(choices).find(([key, works]) => works && key in sources)?.[0];
  const declared = {
    ...(missing === undefined && { version: series }),
    sources,
    defaultSource: defaultSource === "host" ? undefined : defaultSource,
  };
  if (missing !== undefined)
    return { declared, warning: `nixpkgs has no version ${missing}, so it runs on pkgs.${preset.server.nixPackage}` };
  const hasExtra = defaultSource === "compose" || (known.extension && (code || defaultSource === "conda"));
  if (known.extra === undefined || hasExtra) return { declared };
  return { declared, warning: `it runs on the plain server, and ${image} has ${known.extra}` };
}
