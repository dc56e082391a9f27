import { openSocket } from "../../host/network/connect.js";
import { mayBeAlive } from "../../host/processes/liveness.js";
import { slotPorts } from "../../kernel/slots/slots.js";
import { allEntries } from "../state/live.js";
import type { SlotContext } from "../state/paths.js";
import type { ModelInSlot } from "../workspace/workspace.js";

/** The message that makes a tripwire give up its port. */
export const GIVE_WAY = "nixfied: give way\n";

const PATIENCE_MS = 10_000;

async function askToGiveWay(port: number): Promise<void> {
  const socket = await openSocket({ host: "127.0.0.1", port }, AbortSignal.timeout(PATIENCE_MS)).catch(() => undefined);
  // The tripwire hangs up once it has stopped listening.
  if (socket) await new Promise((resolve) => socket.on("close", resolve).resume().write(GIVE_WAY));
}

/** Makes any running `test-isolation` give up its tripwires on the slot's ports. */
export const clearTripwires = ({ assets, context }: ModelInSlot): Promise<void> =>
  clearTripwiresOn(context, Object.values(slotPorts(assets.model, context)));

export async function clearTripwiresOn(context: SlotContext, ports: number[]): Promise<void> {
  const held =
    ports.length === 0
      ? []
      : allEntries(context).flatMap(({ tripwires, process }) => (tripwires && mayBeAlive(process) ? tripwires : []));
  await Promise.all(ports.filter((port) => held.includes(port)).map(askToGiveWay));
}
