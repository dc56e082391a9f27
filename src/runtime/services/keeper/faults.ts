import { openSocket } from "../../../host/network/connect.js";
import type { FaultProxy } from "../../../host/network/fault-proxy.js";
import type { Fault } from "../../../kernel/services/faults.js";
import { presetNamed } from "../../../presets/index.js";
import type { Connect } from "../../../presets/preset.js";
import type { Server } from "../servers/server.js";
import type { ServiceSpec } from "../spec/spec.js";

export const connectFor =
  ({ service }: ServiceSpec): Connect =>
  (address) =>
    openSocket(address, AbortSignal.timeout(service.readyTimeoutSec * 1000));

/** The faults of one start of a server. They all end with that start. */
export class Faults {
  /** What the server was started with. Behind a proxy, its ports are not the slot's. */
  readonly spec: ServiceSpec;
  readonly proxy: FaultProxy | undefined;
  active: Fault[] = [];

  constructor(spec: ServiceSpec, proxy: FaultProxy | undefined) {
    this.spec = spec;
    this.proxy = proxy;
  }

  has(kind: Fault["kind"]): boolean {
    return this.active.some((fault) => fault.kind === kind);
  }

  async add(fault: Fault, server: Server): Promise<void> {
    const wasCrashed = this.has("crash");
    if (fault.kind === "crash" && !wasCrashed) {
      await this.resume(server);
      await presetNamed(this.spec.service.preset)?.beforeCrash?.(this.spec.instance, connectFor(this.spec));
    }
    const wasPaused = this.has("pause");
    this.active = [...this.active.filter(({ kind }) => kind !== fault.kind), fault];
    if (fault.kind === "cut" || fault.kind === "crash") this.proxy?.cut();
    if (fault.kind === "delay") this.proxy?.delay(fault.ms);
    if (fault.kind === "pause" && !wasPaused && !wasCrashed) await server.pause(true);
    if (fault.kind === "crash" && !wasCrashed) await server.kill();
  }

  async resume(server: Server | undefined): Promise<void> {
    if (!this.has("pause")) return;
    this.active = this.active.filter(({ kind }) => kind !== "pause");
    if (!this.has("crash")) await server?.pause(false);
  }

  /** Ends every fault but a crash, for which the keeper must start the server again. */
  async heal(server: Server | undefined): Promise<void> {
    await this.resume(server);
    this.proxy?.delay(0);
    if (this.has("crash")) return;
    await this.proxy?.open();
    this.active = [];
  }
}
