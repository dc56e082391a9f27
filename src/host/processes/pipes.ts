import { spawn, spawnSync } from "node:child_process";
import { closeSync, constants, openSync, readSync } from "node:fs";
import { Socket, type SocketConstructorOpts } from "node:net";
import { join } from "node:path";
import { errorCode, makePrivateFolder } from "../files.js";
import { system } from "../system/current.js";
import { UNOWNED_TAG } from "./ownership.js";
import { OWNER_VARIABLE } from "./process-table.js";
import { bash } from "../bash.js";
import { findProgram, machineFolders } from "../programs.js";

/** Receives a chunk that is valid only during the call. If it returns a promise, reading pauses until that settles. */
export type Consumer = (chunk: Buffer) => Promise<void> | undefined;

const sharedBuffer = Buffer.allocUnsafe(65_536);
/** A pipe holds at most 1 MB, which is 16 reads. Any more after a command's exit comes from a background child. */
const MAX_DRAIN_READS = 17;

/**
 * Where the event loop misses some of a pipe's data, the pipe is also read by the clock. After data it is read again at
 * once for a moment, since a writer may be waiting to add the rest. Then the pauses grow with the silence.
 */
const POLLING = { eagerMs: 2, longestPauseMs: 100 };

/** A named pipe whose output this process reads. */
export class Pipe {
  /** A process that is not our child, such as a kept shell's, opens the pipe by this path. */
  readonly path: string;
  /** For the child. Close it here with `closeWriteEnd` once the child has it. */
  readonly writeEnd: number;
  private readonly readEnd: number;
  private readonly socket: Socket;
  private readonly consume: Consumer;
  private readonly onClose: (isReusable: boolean) => void;
  private isOpen = true;
  private isPaused = false;
  private isPollQueued = false;
  private lastDataAt = performance.now();
  private timer: NodeJS.Timeout | undefined;

  constructor(path: string, consume: Consumer, onClose: (isReusable: boolean) => void) {
    this.consume = consume;
    this.onClose = onClose;
    this.readEnd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    this.writeEnd = openSync(path, constants.O_WRONLY);
    this.path = path;
    const callback = (length: number): boolean => this.take(length);
    const options = { fd: this.readEnd, readable: true, writable: false, onread: { buffer: sharedBuffer, callback } };
    this.socket = new Socket(options as SocketConstructorOpts);
    this.socket.on("end", () => this.close(true)).on("error", () => this.close());
    if (!system.reportsNamedPipes) this.pollLater();
  }

  /** Passes on what was read into the shared buffer. Returns false if reading has to pause. */
  private take(length: number): boolean {
    this.lastDataAt = performance.now();
    const busy = this.consume(sharedBuffer.subarray(0, length));
    if (busy === undefined) return true;
    this.isPaused = true;
    void busy.then(() => {
      this.isPaused = false;
      if (this.isOpen) this.socket.resume();
      if (!system.reportsNamedPipes) this.poll();
    });
    return false;
  }

  /** Returns 0 at the pipe's end, and undefined if it is only empty. */
  private read(): number | undefined {
    try {
      return readSync(this.readEnd, sharedBuffer);
    } catch (error) {
      if (errorCode(error) === "EAGAIN") return undefined;
      throw error;
    }
  }

  private poll(): void {
    clearTimeout(this.timer);
    if (!this.isOpen || this.isPaused) return;
    const length = this.read();
    if (length === 0) this.close(true);
    else if (length === undefined || this.take(length)) this.pollLater();
    else this.socket.pause();
  }

  private pollLater(): void {
    const silentMs = performance.now() - this.lastDataAt;
    if (silentMs >= POLLING.eagerMs)
      this.timer = setTimeout(() => this.poll(), Math.min(silentMs / 2, POLLING.longestPauseMs));
    else if (!this.isPollQueued) {
      this.isPollQueued = true;
      setImmediate(() => {
        this.isPollQueued = false;
        this.poll();
      });
    }
  }

  closeWriteEnd(): void {
    closeSync(this.writeEnd);
  }

  /** Takes all that was written so far, without waiting for writers that may never close. */
  drain(): void {
    for (let reads = 0; this.isOpen && reads < MAX_DRAIN_READS; reads++) {
      const length = this.read();
      if (length === undefined) return;
      if (length === 0) this.close(true);
      else void this.consume(sharedBuffer.subarray(0, length));
    }
  }

  /** Closes the read end. A process that still writes to the pipe gets SIGPIPE. */
  close(isAtEnd = false): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    clearTimeout(this.timer);
    this.socket.destroy();
    this.onClose(isAtEnd);
  }

  /** Starts a `cat` that appends to a file what daemons still write to the pipe. It ends when they do. */
  handOver(file: string): void {
    this.drain();
    if (!this.isOpen) return;
    const env = { PATH: machineFolders().join(":"), [OWNER_VARIABLE]: UNOWNED_TAG };
    const words = ["--norc", "-c", `${system.tagCopy.shellCode()}exec cat >>"$0"`, file];
    spawn(bash(), words, { cwd: "/", env, detached: true, stdio: [this.readEnd, "ignore", "ignore"] }).unref();
    this.close();
  }
}

/** Makes and reuses named pipes. Node's own "pipes" are sockets, on which `echo >/dev/stderr` fails. */
export class PipePool {
  private readonly folder: string;
  private readonly free: string[] = [];
  private readonly batch: number;
  private made = 0;

  /** `batch` is how many pipes one call of `mkfifo` makes. */
  constructor(folder: string, batch: number) {
    this.folder = folder;
    this.batch = batch;
  }

  open(consume: Consumer, onClose?: () => void): Pipe {
    if (this.free.length === 0) this.makeMore();
    const path = this.free.pop() as string;
    return new Pipe(path, consume, (isReusable) => {
      if (isReusable) this.free.push(path);
      onClose?.();
    });
  }

  private makeMore(): void {
    makePrivateFolder(this.folder);
    const paths = Array.from({ length: this.batch }, () => join(this.folder, `pipe-${this.made++}`));
    const mkfifo = findProgram(["mkfifo"], machineFolders()) ?? "mkfifo";
    const { status, error } = spawnSync(mkfifo, ["-m", "600", ...paths], { stdio: "ignore", env: {} });
    if (status !== 0)
      throw error ?? new Error(`cannot make pipes in ${this.folder}. Point TMPDIR at a local disk with free space.`);
    this.free.push(...paths);
  }
}
