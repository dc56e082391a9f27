/** A container's platform, as Compose writes it: a system, and perhaps an architecture and its variant. */
export const PLATFORM = /^\w+(\/[\w-]+(\/[\w.]+)?)?$/;

export interface Platform {
  os: string;
  architecture?: string;
  variant?: string;
}

/** Other names that engines accept for an architecture. An image never has these. */
const ALIASES: Record<string, string> = { x86_64: "amd64", "x86-64": "amd64", aarch64: "arm64", i386: "386" };

export function parsePlatform(text: string): Platform {
  const [os = "", architecture, variant] = text.toLowerCase().split("/");
  return { os, architecture: ALIASES[architecture ?? ""] ?? architecture, variant };
}

/** Whether an image was built for a platform. A variant counts only if both name one. */
export function fitsPlatform(image: { Os: string; Architecture: string; Variant?: string }, wanted: Platform): boolean {
  const { os, architecture = image.Architecture, variant } = wanted;
  const hasOtherVariant = Boolean(variant && image.Variant && variant !== image.Variant);
  return os === image.Os && architecture === image.Architecture && !hasOtherVariant;
}
