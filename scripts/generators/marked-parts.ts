import { readFileSync } from "node:fs";

/** The page with its marked parts filled in, and the rest as it is written. */
export function fillIn(page: string, parts: Record<string, () => string>): string {
  return readFileSync(page, "utf8").replace(
    /(<!-- generated: (\w+) -->).*?(<!-- end -->)/gs,
    (_, start: string, name: string, end: string) => [start, parts[name]?.(), end].join("\n\n"),
  );
}
