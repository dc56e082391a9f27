// RESP 2, the protocol of Redis. Keys and values may hold any bytes, so they stay buffers.

export type Word = Buffer | string | number;
/** A status or an integer is given as its text, so that a large integer stays exact. */
export type Reply = Buffer | Error | null | Reply[];

const END_OF_LINE = Buffer.from("\r\n");

export function encodeCommand(words: Word[]): Buffer {
  const parts = words.flatMap((word) => {
    const bytes = Buffer.isBuffer(word) ? word : Buffer.from(String(word));
    return [Buffer.from(`$${bytes.length}\r\n`), bytes, END_OF_LINE];
  });
  return Buffer.concat([Buffer.from(`*${words.length}\r\n`), ...parts]);
}

/** Parses replies from chunks that may end anywhere. It resumes where it stopped, so a long reply is parsed once. */
class Parser {
  private chunks: Buffer[] = [];
  private size = 0;
  /** How many bytes must be there before parsing can get further. */
  private needed = 1;
  private readonly openLists: { items: Reply[]; length: number }[] = [];

  get isAtRest(): boolean {
    return this.size === 0 && this.openLists.length === 0;
  }

  take(chunk: Buffer): Reply[] {
    const replies: Reply[] = [];
    this.chunks.push(chunk);
    if ((this.size += chunk.length) < this.needed) return replies;
    const bytes = Buffer.concat(this.chunks);
    let at = 0;
    for (this.needed = 1; at < bytes.length;) {
      const kind = String.fromCharCode(bytes[at] as number);
      const end = bytes.indexOf(END_OF_LINE, at);
      const length = end >= 0 && "$*".includes(kind) ? Number(bytes.toString("latin1", at + 1, end)) : 0;
      if (!"+-:$*".includes(kind) || !Number.isSafeInteger(length))
        throw new Error(`not a Redis reply: ${JSON.stringify(bytes.toString("latin1", at, at + 60))}`);
      if (end < 0) break;
      const next = end + 2 + (kind === "$" && length >= 0 ? length + 2 : 0);
      if (next > bytes.length) {
        this.needed = next - at;
        break;
      }
      if (kind === "*" && length > 0) this.openLists.push({ items: [], length });
      else if (length < 0 || kind === "*") this.complete(length < 0 ? null : [], replies);
      else if (kind === "-") this.complete(new Error(bytes.toString("utf8", at + 1, end)), replies);
      else this.complete(kind === "$" ? bytes.subarray(end + 2, next - 2) : bytes.subarray(at + 1, end), replies);
      at = next;
    }
    [this.chunks, this.size] = [[bytes.subarray(at)], bytes.length - at];
    return replies;
  }

  private complete(value: Reply, replies: Reply[]): void {
    const list = this.openLists.at(-1);
    if (list === undefined) replies.push(value);
    else if (list.items.push(value) === list.length) this.complete(this.openLists.pop()?.items ?? [], replies);
  }
}

/** Yields the replies that each chunk completes. A command has the form of a reply, so this reads a backup too. */
export async function* readReplies(source: AsyncIterable<Buffer>): AsyncGenerator<Reply[]> {
  const parser = new Parser();
  for await (const chunk of source) yield parser.take(chunk);
  if (!parser.isAtRest) throw new Error("it ends in the middle of a Redis message");
}
