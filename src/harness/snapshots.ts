import { readJson } from "../host/files.js";
import { randomHex } from "../host/random.js";
import { copyDatabases, restoreDatabases, type DatabaseCopies } from "./database-copies.js";
import type { Driver } from "./driver.js";

/** A snapshot that this process took of a PostgreSQL service. */
interface TakenSnapshot {
  file: string;
  id: string | null;
  copies: DatabaseCopies;
}

/** Takes and restores a test slot's snapshots. */
export class Snapshots {
  private readonly taken = new Map<string, TakenSnapshot>();

  async take(driver: Driver, service: string, url: string | null, name: string): Promise<void> {
    const key = `${service} ${name}`;
    const earlier = this.taken.get(key)?.copies;
    this.taken.delete(key);
    // Copy the databases first, so that the snapshot's files include the copies. Skip this if the server is down.
    const copies = url?.startsWith("postgresql:")
      ? await copyDatabases(url, randomHex(6), earlier).catch(() => undefined)
      : undefined;
    const { file, id } = await driver.snapshot(service, name);
    if (copies !== undefined) this.taken.set(key, { file, id, copies });
  }

  async rollBack(driver: Driver, service: string, url: string | null, name: string): Promise<void> {
    const taken = this.taken.get(`${service} ${name}`);
    // A command may have replaced the snapshot since.
    const isCurrent = taken !== undefined && readJson<TakenSnapshot>(taken.file)?.id === taken.id;
    const fromCopies = async (): Promise<boolean> =>
      isCurrent && restoreDatabases(url as string, taken.copies).catch(() => false);
    if (!(await fromCopies())) await driver.rollback(service, name);
  }
}
