import { closeSync, fstatSync, openSync, renameSync, statSync } from "node:fs";
import { writeAll } from "../files.js";
import { readAt } from "./line-file.js";

export const olderHalfOf = (path: string): string => `${path}.1`;

/** A log that rotates between two files, so that together they never pass the size limit. */
export class BoundedLog {
  private readonly path: string;
  private readonly halfBytes: number;
  private descriptor: number;
  private size: number;
  private isClosed = false;

  constructor(path: string, maxBytes: number) {
    this.path = path;
    this.halfBytes = Math.floor(maxBytes / 2);
    this.descriptor = openSync(path, "a", 0o600);
    this.size = fstatSync(this.descriptor).size;
  }

  write(bytes: Buffer): void {
    if (this.isClosed) return;
    try {
      for (let at = 0; at < bytes.length; at += this.halfBytes) {
        const part = bytes.subarray(at, at + this.halfBytes);
        if (this.size + part.length > this.halfBytes) this.rotate();
        writeAll(this.descriptor, part);
        this.size += part.length;
      }
    } catch {
      // A full disk loses log lines; it must not stop the server.
    }
  }

  close(): void {
    if (!this.isClosed) closeSync(this.descriptor);
    this.isClosed = true;
  }

  private rotate(): void {
    renameSync(this.path, olderHalfOf(this.path));
    const older = this.descriptor;
    this.descriptor = openSync(this.path, "a", 0o600);
    closeSync(older);
    this.size = 0;
  }
}

/** Hears that at least so many bytes were passed over, because the log was written faster than it was read. */
export type OnGap = (leastBytes: number) => void;

export const describeGap = (service: string, leastBytes: number): string =>
  `service ${service} prints faster than can be shown, so there is a gap here: at least ${leastBytes} bytes of its lines are skipped. Its log keeps the newest; services.${service}.maxLogBytes says how many.`;

/** Reads what is added to a log, across rotations. The file need not exist yet. */
export class LogFollower {
  private readonly path: string;
  private readonly onGap: OnGap | undefined;
  private open: { descriptor: number; inode: number; position: number } | undefined;

  constructor(path: string, from: "start" | "end", onGap?: OnGap) {
    this.path = path;
    this.onGap = onGap;
    this.reopen();
    if (this.open !== undefined && from === "end") this.open.position = fstatSync(this.open.descriptor).size;
  }

  /** The next part, or undefined if there is nothing new. */
  next(): Buffer | undefined {
    const inode = statSync(this.path, { throwIfNoEntry: false })?.ino;
    const bytes = this.open && readAt(this.open.descriptor, this.open.position, 65_536);
    if (this.open !== undefined && bytes?.length) {
      this.open.position += bytes.length;
      return bytes;
    }
    return inode !== undefined && inode !== this.open?.inode && this.moveOn() ? this.next() : undefined;
  }

  /** Goes on to the current file. Unless the older half is the one just read, that half and perhaps more are missed. */
  private moveOn(): boolean {
    // The finished file stays open until the end, so that no other can be given its inode.
    const finished = this.open;
    this.open = undefined;
    if (!this.reopen()) return ((this.open = finished), false);
    const older = this.onGap && statSync(olderHalfOf(this.path), { throwIfNoEntry: false });
    if (older !== undefined && older.ino !== finished?.inode) this.onGap?.(older.size);
    if (finished !== undefined) closeSync(finished.descriptor);
    return true;
  }

  close(): void {
    if (this.open !== undefined) closeSync(this.open.descriptor);
    this.open = undefined;
  }

  private reopen(): boolean {
    this.close();
    try {
      const descriptor = openSync(this.path, "r");
      this.open = { descriptor, inode: fstatSync(descriptor).ino, position: 0 };
    } catch {
      // Not written yet.
    }
    return this.open !== undefined;
  }
}
