import type { Preset } from "../presets/preset.js";
import { NixCode } from "./declaration-text.js";
import { versionOf, type KnownImage } from "./known-images.js";

/**
 * Chooses the package of nixpkgs that stands for an image, if the preset's default one does not. `missing` is a version
 * that the image asks for and nixpkgs lacks.
 */
export function nixServerFor(image: string, known: KnownImage, preset: Preset): { code?: NixCode; missing?: string } {
  const { nixPackage, nixVersions = {} } = preset.server;
  const version = known.isOtherProduct || Object.keys(nixVersions).length === 0 ? undefined : versionOf(image);
  // The image `11` is the newest 11.x, and `11.4.2` belongs to 11.4.
  const fits = (series: string): boolean => `${version}.`.startsWith(`${series}.`) || series.startsWith(`${version}.`);
  const attribute = Object.entries(nixVersions).findLast(([series]) => fits(series))?.[1];
  const server = `pkgs.${attribute ?? nixPackage}`;
  const text = known.nixExtension ? `${server}.withPackages (p: [ p.${known.nixExtension} ])` : attribute && server;
  return { code: text ? new NixCode(text) : undefined, missing: attribute === undefined ? version : undefined };
}
