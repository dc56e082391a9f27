/** Gives `port 3000` for one endpoint, and `port 3000 (http), port 24678 (hmr)` for several, with the main one first. */
export function describePorts(ports: Record<string, number>, main?: string | null): string {
  const entries = Object.entries(ports).sort(([left], [right]) => Number(right === main) - Number(left === main));
  if (entries.length < 2) return entries.map(([, port]) => `port ${port}`).join("");
  return entries.map(([endpoint, port]) => `port ${port} (${endpoint})`).join(", ");
}
