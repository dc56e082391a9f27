import { connect, createServer, type Server } from "node:net";

const FIRST_PORT = 10_000;
const BLOCK_SIZE = 500;
const BLOCKS = 44; // The blocks end at 32000, below the ports that the system hands out by itself.
/** The ports that one key takes: three environments of ten slots each. */
const KEY_SPAN = 30;

function tryListening(port: number): Promise<Server | undefined> {
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy());
    server.once("error", () => resolve(undefined));
    server.listen({ port, host: "127.0.0.1", exclusive: true }, () => resolve(server.unref()));
  });
}

export function isListening(port: number, host: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect({ port, host });
    socket.once("error", () => resolve(false));
    socket.once("connect", () => {
      socket.destroy();
      resolve(true);
    });
  });
}

/** Ports that one scenario has to itself. Whoever listens on a block's first port owns the block. */
export class PortBlock {
  private readonly bases = new Map<string, number>();

  private constructor(
    private readonly first: number,
    private readonly guard: Server,
  ) {}

  static async reserve(): Promise<PortBlock> {
    const start = Math.floor(Math.random() * BLOCKS);
    for (let step = 0; step < BLOCKS; step++) {
      const first = FIRST_PORT + ((start + step) % BLOCKS) * BLOCK_SIZE;
      const guard = await tryListening(first);
      if (guard !== undefined) return new PortBlock(first, guard);
    }
    throw new Error(`all ${BLOCKS} port blocks are taken; run fewer scenarios at once`);
  }

  base(key: string): number {
    const base = this.bases.get(key) ?? this.first + 10 + this.bases.size * KEY_SPAN;
    if (base + KEY_SPAN > this.first + BLOCK_SIZE) throw new Error(`a scenario has no room for the port key "${key}"`);
    this.bases.set(key, base);
    return base;
  }

  release(): void {
    this.guard.close();
  }
}
