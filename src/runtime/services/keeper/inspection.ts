import { holderOf, listListeners, type Listener } from "../../../host/network/listeners.js";
import { ownedProcesses } from "../../../host/processes/ownership.js";
import type { Verdict } from "../../../kernel/services/probe-verdicts.js";
import { messageOf } from "../../../model/errors.js";
import type { ProbeStep } from "../../../model/types.js";
import type { Session } from "../../sessions/session.js";
import { listenersAt } from "../addresses/service-network.js";
import { describeStranger, strangersAmong } from "../addresses/strangers.js";
import { runProbe } from "../probes/probes.js";
import type { Server } from "../servers/server.js";
import type { ServiceSpec } from "../spec/spec.js";

const keyOf = ({ inode, pid, port }: Listener): string => inode ?? `${pid} ${port}`;

/**
 * Looks at one start of a server, when a command asks. The keeper does this, because it has the service's probes and
 * passwords, which a command in another checkout or project has not.
 */
export class Inspection {
  verdict: Verdict | undefined;
  otherPorts: number[] | undefined;
  private readonly spec: ServiceSpec;
  private readonly session: Session;
  private readonly server: Server;
  /** The server's listeners at the last look. Finding out whose they are means reading all processes, which is slow. */
  private known: Set<string> | undefined;

  constructor(spec: ServiceSpec, session: Session, server: Server) {
    this.spec = spec;
    this.session = session;
    this.server = server;
  }

  async probe(probes: ("health" | "ready")[], matched: string[]): Promise<void> {
    const steps = probes.flatMap((probe) => this.spec.surface.probes[probe]);
    const distinct = new Map(steps.map((step) => [JSON.stringify(step), step]));
    this.verdict = await this.judge([...distinct.values()], matched).catch((error: unknown) => ({
      ok: false,
      detail: messageOf(error),
    }));
  }

  private async judge(steps: ProbeStep[], matched: string[]): Promise<Verdict> {
    const { spec, session, server } = this;
    const { network } = session;
    // Look for a stranger before probing, because the probe would send it the password.
    const listeners = listenersAt(spec, network);
    const unknown = listeners.filter((listener) => !this.known?.has(keyOf(listener)));
    const [stranger] = strangersAmong(unknown, session.owner, server.containerId);
    if (stranger !== undefined)
      return { ok: false, detail: `${describeStranger(spec.context, stranger)}, which is not this slot's instance` };
    // A worker may have died or moved to another of its ports. A forward that stayed behind would pass the probe.
    if (unknown.length > 0 || listeners.length !== this.known?.size) await network?.refresh(true);
    this.known = new Set(listeners.map(keyOf));
    const nextOwnerTag = (): string => session.nextOwnerTag();
    const { ok, detail } = await runProbe(steps, {
      spec,
      matched,
      nextOwnerTag,
      sessionDir: session.entry.tmpDir,
      networkPrefix: network?.networkPrefix,
    });
    return { ok, detail };
  }

  /** Lists the ports on which the server's processes listen, besides those of its endpoints. */
  listPorts(): void {
    const { spec, session } = this;
    const own = Object.values(spec.instance.ports);
    const others = (session.network?.listeners() ?? listListeners()).filter(({ port }) => !own.includes(port));
    const processes = others.length === 0 ? [] : ownedProcesses(session.owner);
    this.otherPorts = others.flatMap((listener) => (holderOf(listener, processes) === undefined ? [] : listener.port));
  }
}
