import { beginsWith } from "../../kernel/versions.js";
import type { Preset } from "../../presets/preset.js";
import type { KnownImage } from "../containers/known-images.js";
import { NixCode } from "../files/declaration-text.js";

/**
 * Chooses the package of nixpkgs that stands for an image, if the preset's default one does not. `missing` is a version
 * that the image asks for and nixpkgs lacks.
 */
export function nixServerFor(
  wanted: string | undefined,
  known: KnownImage,
  preset: Preset,
): { code?: NixCode; missing?: string } {
  const { nixPackage, nixVersions = {} } = preset.server;
  const version = Object.keys(nixVersions).length === 0 ? undefined : wanted;
  // The image `11` is the newest 11.x. The preset has the series of both MySQL and MariaDB.
  const fits = ([series, name]: [string, string]): boolean =>
    version !== undefined &&
    beginsWith(series, version) &&
    name.startsWith("mariadb") === (known.isNotInConda ?? false);
  const attribute = Object.entries(nixVersions).findLast(fits)?.[1];
  const server = `pkgs.${attribute ?? nixPackage}`;
  const text = known.extension ? `${server}.withPackages (p: [ p.${known.extension} ])` : attribute && server;
  return { code: text ? new NixCode(text) : undefined, missing: attribute === undefined ? version : undefined };
}
