import { openSocket } from "../../host/network/connect.js";
import { randomHex } from "../../host/random.js";
import type { CellObservation } from "../../kernel/isolation/observations.js";
import { messageOf } from "../../model/errors.js";
import { presetNamed } from "../../presets/index.js";
import type { Connect, Instance, Preset } from "../../presets/preset.js";
import { currentSelection } from "../services/checks.js";
import { instanceOf } from "../services/spec/instance.js";
import { activeServices, type Workspace } from "../workspace/workspace.js";

const LIMIT_MS = 20_000;

type Use = (markers: NonNullable<Preset["markers"]>, instance: Instance<unknown>, connect: Connect) => Promise<void>;

/** Stores one cell's marker in each of its stateful services, and reads back the markers found there. */
export class Markers {
  readonly own = randomHex(6);
  private readonly workspace: Workspace;
  private readonly warn: (message: string) => void;
  private readonly marked = new Set<string>();

  constructor(workspace: Workspace, warn: (message: string) => void) {
    this.workspace = workspace;
    this.warn = warn;
  }

  /** Stores the marker before any unit runs, unless a unit could notice it. */
  async storeEarly(service: string): Promise<void> {
    if (!this.markersOf(service)?.isVisible) await this.store(service);
  }

  private markersOf(service: string): Preset["markers"] {
    return presetNamed(this.workspace.assets.model.services[service]?.preset ?? null)?.markers;
  }

  private async store(service: string): Promise<void> {
    if (this.marked.has(service)) return;
    await this.withService(service, (markers, instance, connect) => {
      this.marked.add(service);
      return markers.store(instance, connect, this.own);
    });
  }

  /** Stores the marker in every running service, which covers those that tasks started by themselves. */
  async storeInAll(): Promise<void> {
    await Promise.all(activeServices(this.workspace).map((service) => this.store(service)));
  }

  async read(): Promise<CellObservation["markersRead"]> {
    const found: CellObservation["markersRead"] = [];
    const readOne = (service: string): Promise<void> =>
      this.withService(service, async (markers, instance, connect) => {
        const listed = await markers.list(instance, connect);
        for (const marker of listed) found.push({ service, marker });
        // A visible marker is stored after the units have ended, so it must still be there. Any other marker is stored
        // before them, and a unit may have deleted it.
        if (markers.isVisible && !listed.includes(this.own)) throw new Error("it did not keep the cell's own marker");
      });
    await Promise.all([...this.marked].map(readOne));
    return found;
  }

  /**
   * Calls `use` if the service supports markers and is ready under a keeper. An external one is thus never written to.
   */
  private async withService(service: string, use: Use): Promise<void> {
    const markers = this.markersOf(service);
    const selection = markers && (await currentSelection(this.workspace, service));
    if (markers === undefined || selection?.state?.phase !== "ready") return;
    const signal = AbortSignal.timeout(LIMIT_MS);
    try {
      await use(markers, instanceOf(this.workspace, selection), (address) => openSocket(address, signal));
    } catch (error) {
      this.warn(`service "${service}" could not be checked for data leaks: ${messageOf(error)}`);
    }
  }
}
