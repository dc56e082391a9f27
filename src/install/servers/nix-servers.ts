import { beginsWith } from "../../kernel/services/versions.js";
import type { Preset } from "../../presets/preset.js";
import type { KnownImage } from "../containers/known-images.js";
import { NixCode } from "../files/declaration-text.js";

/**
 * Chooses the nixpkgs package that matches an image's version and extension. `code` is undefined if the preset's
 * default package is to be used, and `missing` is the image's version if nixpkgs lacks it.
 */
export function nixServerFor(
  wanted: string | undefined,
  known: KnownImage,
  preset: Preset,
): { code?: NixCode; missing?: string } {
  const { nixPackage, nixVersions = {} } = preset.server;
  const version = Object.keys(nixVersions).length === 0 ? undefined : wanted;
  // The tag `11` means the newest 11.x. The mysql preset lists both MySQL's and MariaDB's versions.
  const fits = ([series, name]: [string, string]): boolean =>
    version !== undefined && beginsWith(series, version) && name.startsWith("mariadb") === (known.isMariadb ?? false);
  const attribute = Object.entries(nixVersions).findLast(fits)?.[1];
  const server = `pkgs.${attribute ?? nixPackage}`;
  const text = known.extension ? `${server}.withPackages (p: [ p.${known.extension} ])` : attribute && server;
  return { code: text ? new NixCode(text) : undefined, missing: attribute === undefined ? version : undefined };
}
