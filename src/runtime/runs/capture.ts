import { closeSync, existsSync, openSync } from "node:fs";
import { dirname } from "node:path";
import { makePrivateFolder, withPath, writeAll } from "../../host/files.js";
import type { Consumer, Pipe, PipePool } from "../../host/processes/pipes.js";
import type { Stretches } from "../cache/entry.js";
import type { OutputSink } from "../observer.js";

/** Copies one attempt's output to its log and to the user. If the user's side reads slowly, the command waits. */
export class Capture {
  /** The command's stdout and stderr, as descriptors and as paths. Both may be one pipe. */
  readonly stdio: [number, number];
  readonly paths: [string, string];
  /** Kept only for a unit of the cache. */
  readonly stretches: Stretches = [];
  private readonly pipes: Pipe[];
  private readonly sink: OutputSink;
  private readonly log: string;

  constructor(
    pool: PipePool,
    sink: OutputSink,
    log: string,
    events: { onError(error: unknown): void; onClosed(): void },
    isForCache = false,
  ) {
    // A task may have emptied CI_ARTIFACTS_DIR, which holds the logs.
    if (!existsSync(dirname(log))) makePrivateFolder(dirname(log));
    const descriptor = openSync(log, "a", 0o600);
    // A later run may send the two streams to different places, so the cache must know them apart.
    const consumers = [sink.stdout, sink.stderr ?? (isForCache ? sink.stdout : undefined)].filter(
      (consumer) => consumer !== undefined,
    );
    let open = consumers.length;
    const tee =
      (forward: Consumer, stream: 1 | 2): Consumer =>
      (chunk) => {
        const last = this.stretches.at(-1);
        if (last?.[0] === stream) last[1] += chunk.length;
        else if (isForCache) this.stretches.push([stream, chunk.length]);
        try {
          writeAll(descriptor, chunk);
        } catch (error) {
          events.onError(withPath(error, log));
        }
        if (sink.isBroken()) queueMicrotask(() => this.pipes[0]?.close());
        return forward(chunk);
      };
    const onClose = (): void => {
      if (--open > 0) return;
      closeSync(descriptor);
      sink.flush();
      events.onClosed();
    };
    this.sink = sink;
    this.log = log;
    this.pipes = consumers.map((consumer, at) => pool.open(tee(consumer, at === 0 ? 1 : 2), onClose));
    const [stdout, stderr] = [this.pipes[0], this.pipes.at(-1)] as [Pipe, Pipe];
    this.stdio = [stdout.writeEnd, stderr.writeEnd];
    this.paths = [stdout.path, stderr.path];
  }

  closeWriteEnds(): void {
    for (const pipe of this.pipes) pipe.closeWriteEnd();
  }

  /** Call when the command exits. Output that its background children write later is still captured. */
  drain(): void {
    for (const pipe of this.pipes) pipe.drain();
    this.sink.flush();
  }

  /**
   * Call when the run ends. Only permitted daemons can still be writing then, and their output keeps going to the log.
   */
  close(hasDaemons: boolean): void {
    for (const pipe of this.pipes) {
      pipe.drain();
      if (hasDaemons) pipe.handOver(this.log);
      else pipe.close();
    }
  }
}
