/** A container's platform, such as `linux/arm64/v8`. The system, the architecture or its variant may be left out. */
export const PLATFORM = /^[\w-]+(\/[\w-]+(\/[\w.]+)?)?$/;

export interface Platform {
  os: string;
  architecture?: string;
  variant?: string;
}

/** Other names that engines accept for an architecture. An image never has these. */
const ALIASES: Record<string, string> = { x86_64: "amd64", "x86-64": "amd64", aarch64: "arm64", i386: "386" };

export function parsePlatform(text: string): Platform {
  const parts = text.toLowerCase().split("/");
  const [os = "", architecture, variant] = /^(linux|windows|wasi)/i.test(text) ? parts : ["linux", ...parts];
  return { os, architecture: ALIASES[architecture ?? ""] ?? architecture, variant };
}

/** The spelling that every engine accepts. Undefined for no platform, which means the engine's own. */
export function platformForEngine(text: string | null): string | undefined {
  if (text === null) return undefined;
  const { os, architecture, variant } = parsePlatform(text);
  return [os, architecture, variant].filter(Boolean).join("/");
}

/** Whether an image was built for a platform. A variant counts only if both name one. */
export function fitsPlatform(image: { Os: string; Architecture: string; Variant?: string }, wanted: Platform): boolean {
  const { os, architecture = image.Architecture, variant } = wanted;
  const hasOtherVariant = Boolean(variant && image.Variant && variant !== image.Variant);
  return os === image.Os && architecture === image.Architecture && !hasOtherVariant;
}
