import { readJson } from "../host/files.js";
import { randomHex } from "../host/random.js";
import { copyDatabases, restoreDatabases, type DatabaseCopies } from "./database-copies.js";

/** A snapshot that this process took of a PostgreSQL service. */
interface TakenSnapshot {
  file: string;
  id: string | null;
  copies: DatabaseCopies;
}

/** Takes and restores a test slot's snapshots. `succeed` runs a command in the slot, and returns its stdout. */
export class Snapshots {
  private readonly succeed: (...args: string[]) => Promise<string>;
  private readonly taken = new Map<string, TakenSnapshot>();

  constructor(succeed: Snapshots["succeed"]) {
    this.succeed = succeed;
  }

  async take(service: string, url: string | null, name: string): Promise<void> {
    const key = `${service} ${name}`;
    const earlier = this.taken.get(key)?.copies;
    this.taken.delete(key);
    // Copy the databases first, so that the snapshot's files include the copies. Skip this if the server is down.
    const copies = url?.startsWith("postgresql:")
      ? await copyDatabases(url, randomHex(6), earlier).catch(() => undefined)
      : undefined;
    const { file, id } = JSON.parse(
      await this.succeed("svc", service, "snapshot", "--json", "--", name),
    ) as TakenSnapshot;
    if (copies !== undefined) this.taken.set(key, { file, id, copies });
  }

  async rollBack(service: string, url: string | null, name: string): Promise<void> {
    const taken = this.taken.get(`${service} ${name}`);
    // A command may have replaced the snapshot since.
    const isCurrent = taken !== undefined && readJson<TakenSnapshot>(taken.file)?.id === taken.id;
    const fromCopies = async (): Promise<boolean> =>
      isCurrent && restoreDatabases(url as string, taken.copies).catch(() => false);
    if (!(await fromCopies())) await this.succeed("svc", service, "rollback", "--", name);
  }
}
