import { join } from "node:path";
import { digestOfFile, sha256 } from "../../host/content/digests.js";
import { slotPorts } from "../../kernel/slots/slots.js";
import type { ExportsOf } from "../workspace/variables.js";
import type { ModelInSlot } from "../workspace/workspace.js";
import type { Header, Output } from "./entry.js";

/** How much of the previous chunk to search again, so that a value which spans two chunks is found. */
const OVERLAP = 5000;
const CHECKOUT_PATHS = ["the project's folder", "the checkout's folder"];

/**
 * Returns the values that differ between checkouts and slots: folders, ports and random passwords. Each key describes
 * its value, for use in messages.
 */
export function slotValues(
  { assets, context }: ModelInSlot,
  exportsOf: ExportsOf,
  services: string[],
): Record<string, string> {
  const exported = services.flatMap((name) => Object.entries(exportsOf(name)));
  return Object.fromEntries([
    [CHECKOUT_PATHS[0], context.root],
    [CHECKOUT_PATHS[1], context.checkout],
    ["the slot's folder", context.slotDir],
    ...Object.entries(slotPorts(assets.model, context)).map(([key, port]) => [`the port ${key}`, String(port)]),
    ...exported.filter(([, value]) => /^[0-9a-f]{24,}$/.test(value)),
  ]) as Record<string, string>;
}

function finder(value: string): (text: string) => boolean {
  const bytes = Buffer.from(value).toString("latin1");
  const number = /^\d{1,5}$/.test(value) ? new RegExp(`(?<![\\w.])${value}(?!\\w)`) : undefined;
  return (text) => text.includes(bytes) && (number?.test(text) ?? true);
}

/**
 * Finds which of the slot's values appear in a unit's outputs or log, and returns their digests. The log is searched
 * only for the checkout's paths, because it is only shown and never used as an input.
 */
export async function bindingsOf(
  root: string,
  outputs: Output[],
  log: Buffer,
  values: Record<string, string>,
  signal: AbortSignal,
): Promise<Header["bindings"]> {
  const finders = Object.entries(values).map(([name, value]) => [name, finder(value)] as const);
  const held = new Set<string>();
  const search = (text: string, among = finders): void => {
    for (const [name, isIn] of among) if (!held.has(name) && isIn(text)) held.add(name);
  };
  search(
    log.toString("latin1"),
    finders.filter(([name]) => CHECKOUT_PATHS.includes(name)),
  );
  for (const { kind, path, content } of outputs) {
    let text = "";
    const take = (chunk: Buffer): void => search((text = text.slice(-OVERLAP) + chunk.toString("latin1")));
    search(Buffer.from(path).toString("latin1"));
    if (kind === "link") take(Buffer.from(content));
    else if (kind === "file") await digestOfFile(join(root, path), { signal, take });
  }
  return Object.fromEntries([...held].map((name) => [name, sha256(values[name] as string)]));
}
