import type { Address, Connect } from "../preset.js";

/** An open connection whose answers are read one at a time. */
export interface Dialogue {
  send(data: string | Uint8Array): void;
  bytes(count: number): Promise<Buffer>;
  /** Reads up to the end of the pattern's first match. */
  until(pattern: RegExp): Promise<string>;
}

export async function withDialogue<Result>(
  connect: Connect,
  address: Pick<Address, "host" | "port">,
  work: (dialogue: Dialogue) => Promise<Result>,
): Promise<Result> {
  const socket = await connect(address);
  const chunks = socket[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
  let unread: Buffer = Buffer.alloc(0);

  async function take(lengthIn: (data: Buffer) => number | undefined): Promise<Buffer> {
    for (;;) {
      const length = lengthIn(unread);
      if (length !== undefined) {
        const taken = unread.subarray(0, length);
        unread = unread.subarray(length);
        return taken;
      }
      const next = await chunks.next();
      if (next.done) throw new Error("closed the connection without an answer");
      unread = Buffer.concat([unread, next.value]);
    }
  }

  const endOf = (match: RegExpExecArray | null): number | undefined =>
    match ? match.index + match[0].length : undefined;
  try {
    return await work({
      send: (data) => void socket.write(data),
      bytes: (count) => take((data) => (data.length >= count ? count : undefined)),
      until: async (pattern) => (await take((data) => endOf(pattern.exec(data.toString("latin1"))))).toString(),
    });
  } finally {
    socket.destroy();
  }
}

/** Concatenates the parts, and prefixes them with their total length as a big-endian integer of `size` bytes. */
export function withLength(size: number, ...parts: (string | Uint8Array)[]): Buffer {
  const whole = Buffer.concat([Buffer.alloc(size), ...parts.map((part) => Buffer.from(part))]);
  whole.writeUIntBE(whole.length - size, 0, size);
  return whole;
}
