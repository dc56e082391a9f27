import { readFileSync } from "node:fs";
import type { SlotClient } from "../src/harness/slot-client.js";
import { tail } from "./support/command.js";
import { ensure } from "./support/ensure.js";
import { describeProcesses } from "./support/processes.js";
import { removeScenarioFolder } from "./support/scenario-folder.js";
import { seenBy } from "./support/seen.js";
import { scenarioLogOf } from "./support/slot-logs.js";
import { pathsUnder } from "./support/state.js";
import { eventually } from "./support/waiting.js";
import type { NixfiedWorld } from "./world.js";

const MAX_ATTACHED_LOGS = 8;

/** The manual allows five seconds for cleaning up. This waits far longer, because a busy machine can take more. */
export async function assertNothingLeft(world: NixfiedWorld): Promise<void> {
  await eventually(() => {
    const left = world.processes();
    ensure(left.length === 0, `processes were left behind:\n${describeProcesses(left)}`);
  });
}

async function serviceLogs(world: NixfiedWorld): Promise<string[][]> {
  if (world.parameters.project !== undefined) {
    const { slot } = world;
    if (!slot?.isOpen) return [];
    const followed = slot.services.map((name) => [name, scenarioLogOf(name)?.ofScenario] as const);
    const logs = followed.every(([, text]) => text !== undefined) ? followed : Object.entries(await slot.logs());
    return logs.flatMap(([name, text]) => (text ? [[`the log of service ${name}, in this scenario`, text]] : []));
  }
  const paths = pathsUnder(world.env.NIXFIED_STATE_DIR ?? world.root).filter((path) => /service.*log$/.test(path));
  return paths.slice(0, MAX_ATTACHED_LOGS).flatMap((path) => {
    try {
      return [[path, readFileSync(path, "utf8")]];
    } catch {
      return []; // The path is a folder, or the log was just rotated away.
    }
  });
}

export async function attachEvidence(world: NixfiedWorld): Promise<void> {
  for (const exchange of seenBy(world).exchanges) world.attach(exchange);
  if (world.commands.length > 0) world.attach(world.commands.map((command) => command.describe()).join("\n"));
  for (const [title, text = ""] of await serviceLogs(world)) world.attach(`${title}\n${tail(text)}`);
}

function killLeftovers(world: NixfiedWorld): void {
  for (const { pid } of world.processes()) {
    try {
      process.kill(pid, "SIGKILL");
    } catch {
      // The process has already ended.
    }
  }
}

/** Stops the scenario's processes and removes its files. If one was left behind, it calls `onFault` and throws. */
export async function closeScenario(world: NixfiedWorld, onFault: () => unknown): Promise<void> {
  try {
    await Promise.all(world.commands.map((command) => command.stop()));
    // A command of the scenario may have asked for a fault too.
    const slot = world.slot as SlotClient | undefined;
    if (slot?.isOpen && world.commands.some(({ label }) => /\bfault\b/.test(label))) await slot.heal();
    if (!world.isInterrupted) await slot?.undoFaults();
    for (const cleanUp of world.cleanUps.toReversed()) await cleanUp();
    await assertNothingLeft(world);
  } catch (error) {
    await onFault();
    killLeftovers(world);
    throw error;
  } finally {
    await Promise.all(world.strangers.map((stranger) => stranger.stop()));
    world.releasePorts();
    removeScenarioFolder(world.root);
  }
}
