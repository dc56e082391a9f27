import { appendFileSync, closeSync, fstatSync, ftruncateSync, openSync } from "node:fs";
import { join } from "node:path";
import { withPath, writeAll } from "../../host/files.js";
import { linesBackwards } from "../../host/logs/line-file.js";
import { withLockSync } from "../../host/processes/lock.js";
import { EVENTS_VERSION, type EventBody, type TimedEvent } from "../../kernel/runs/events.js";
import { parseEvent } from "../../kernel/runs/parse-event.js";

export const eventsFileOf = (registryDir: string): string => join(registryDir, "events.ndjson");
export const eventsLockOf = (registryDir: string): string => join(registryDir, "events.lock");

export const stamped = (event: EventBody): TimedEvent => ({ ts: new Date().toISOString(), ...event });

/** Appends events to the registry. Any number of writers may do so at once. */
export class RegistryWriter {
  private readonly folder: string;
  private readonly file: string;
  /** The file's state after this writer's last append. If it is unchanged, the last `seq` need not be read again. */
  private left = { inode: -1, size: -1, seq: 0 };

  constructor(registryDir: string) {
    this.folder = registryDir;
    this.file = eventsFileOf(registryDir);
  }

  /** Writes all of the events or none. */
  append(events: TimedEvent[]): void {
    if (events.length === 0) return;
    withLockSync(eventsLockOf(this.folder), () => {
      const descriptor = openSync(this.file, "a", 0o600);
      try {
        const { ino: inode, size } = fstatSync(descriptor);
        if (inode !== this.left.inode || size !== this.left.size) this.left = { inode, ...this.mendTail(descriptor) };
        this.write(descriptor, events);
      } catch (error) {
        throw withPath(error, this.file);
      } finally {
        closeSync(descriptor);
      }
    });
  }

  private write(descriptor: number, events: TimedEvent[]): void {
    const { inode, size, seq } = this.left;
    const lines = events.map(
      (event, index) => `${JSON.stringify({ version: EVENTS_VERSION, seq: seq + index + 1, ...event })}\n`,
    );
    const bytes = Buffer.from(lines.join(""));
    try {
      writeAll(descriptor, bytes);
    } catch (error) {
      ftruncateSync(descriptor, size);
      throw error;
    }
    this.left = { inode, size: size + bytes.length, seq: seq + events.length };
  }

  /**
   * Repairs the end of the file and finds the last `seq`. A half-written line from a writer that died is moved to
   * `events.torn`.
   */
  private mendTail(descriptor: number): { size: number; seq: number } {
    let seq = 0;
    for (const { bytes, offset, isWhole } of linesBackwards(this.file)) {
      const event = parseEvent(bytes.toString("utf8"));
      if (!isWhole && event !== undefined) writeAll(descriptor, Buffer.from("\n"));
      if (!isWhole && event === undefined) {
        appendFileSync(join(this.folder, "events.torn"), Buffer.concat([bytes, Buffer.from("\n")]), { mode: 0o600 });
        ftruncateSync(descriptor, offset);
      }
      if (event === undefined) continue;
      seq = event.seq;
      break;
    }
    return { size: fstatSync(descriptor).size, seq };
  }
}
