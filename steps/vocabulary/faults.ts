import { When } from "@cucumber/cucumber";
import type { SlotClient } from "../../src/harness/slot-client.js";
import { shellQuote } from "../support/command.js";
import type { NixfiedWorld } from "../world.js";
import { assertExitCode } from "./commands.js";
import { checkService } from "./endpoints.js";

/** Switches off cucumber's timeout, since a service that restarts has the project's own `readyTimeoutSec`. */
const NO_TIMEOUT = { timeout: -1 };

type Kind = "cut" | "delay" | "pause" | "crash" | "heal";

const PHRASES: Record<string, Kind> = { "is/are cut off": "cut", "is/are paused": "pause", "crash(es)": "crash" };

async function disturb(world: NixfiedWorld, kind: Kind, service: string, ms = 0): Promise<void> {
  const { slot } = world;
  checkService(world, service);
  if (slot !== undefined) return kind === "delay" ? slot.delay(service, ms) : slot[kind](service);
  const words = `framework::fault ${kind} ${shellQuote(service)}${kind === "delay" ? ` ${ms}` : ""}`;
  assertExitCode(await world.start(words).finish(), 0);
}

for (const [phrase, kind] of Object.entries({ ...PHRASES, "recover(s)": "heal" as const }))
  When(`the service(s) {texts} ${phrase}`, NO_TIMEOUT, async function (this: NixfiedWorld, services: string[]) {
    for (const service of services) await disturb(this, kind, service);
  });

When(
  "the service(s) {texts} answer(s) {int} ms late",
  NO_TIMEOUT,
  async function (this: NixfiedWorld, services: string[], ms: number) {
    for (const service of services) await disturb(this, "delay", service, ms);
  },
);

/** Lists the services that a scenario's steps will cut off or delay. */
export function servicesToProxy(steps: readonly { text: string }[]): string[] {
  const lists = steps.map(
    ({ text }) => /^the services? (".*") (?:(?:is|are) cut off|answers? \d+ ms late)$/.exec(text)?.[1],
  );
  return [
    ...new Set(lists.flatMap((list = "") => Array.from(list.matchAll(/"([\w-]+)"/g), ([, name]) => name as string))),
  ];
}

/**
 * Gets the one restart that those services need over with, before the scenario has built up any state. The step itself
 * reports a service for which that fails.
 */
export async function prepareFaults(slot: SlotClient, services: string[]): Promise<void> {
  for (const service of services) await slot.prepareFaults(service).catch(() => undefined);
}
