import { chmodSync, closeSync, existsSync, fstatSync, fsyncSync, mkdirSync, openSync } from "node:fs";
import { readdirSync, readSync, renameSync, rmSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { asUserError, failure, preconditionError, usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import type { Instance, OpTools, PresetOp } from "../preset.js";

/** How one kind of server saves all its data in a file, and brings it back. */
export interface BackupFormat<Settings> {
  extension: string;
  save(instance: Instance<Settings>, tools: OpTools, file: string): Promise<void>;
  /** A restore that fails or is killed must leave the old data intact. `tools.replaceData` guarantees that. */
  restore(instance: Instance<Settings>, tools: OpTools, file: string): Promise<void>;
}

const PARTIAL = ".partial";
const PEEK_BYTES = 4096;

/**
 * Reads the first and last few kilobytes of a dump, to check that it is complete. A server's client would accept a
 * truncated one.
 */
export function endsOf(file: string): { head: string; tail: string } {
  const descriptor = openSync(file, "r");
  const at = (position: number): string => {
    const bytes = Buffer.alloc(PEEK_BYTES);
    return bytes.toString("latin1", 0, readSync(descriptor, bytes, 0, PEEK_BYTES, Math.max(0, position)));
  };
  try {
    return { head: at(0), tail: at(fstatSync(descriptor).size - PEEK_BYTES) };
  } finally {
    closeSync(descriptor);
  }
}

function atMostOne(args: string[], usage: string): string | undefined {
  if (args.length > 1 || args[0]?.startsWith("-")) throw usageError(`usage: ${usage}`);
  return args[0];
}

/** The backups of one service in one slot. */
class Backups {
  readonly folder: string;
  private readonly service: string;
  private readonly extension: string;

  constructor({ dir, name }: Instance<unknown>, extension: string) {
    this.folder = join(dir, "backups");
    this.service = name;
    this.extension = extension;
  }

  fileOf(name: string): string {
    return join(this.folder, name + this.extension);
  }

  /** Oldest first. */
  names(): string[] {
    const madeAt = (name: string): number => statSync(this.fileOf(name)).mtimeMs;
    return (existsSync(this.folder) ? readdirSync(this.folder) : [])
      .filter((file) => file.endsWith(this.extension))
      .map((file) => file.slice(0, -this.extension.length))
      .sort((left, right) => madeAt(left) - madeAt(right));
  }

  find(wanted: string | undefined): string {
    const names = this.names();
    const name = wanted ?? names.at(-1);
    if (name === undefined) throw preconditionError(`no backup yet. Make one: \`nixfied svc ${this.service} backup\``);
    if (names.includes(name)) return this.fileOf(name);
    if (statSync(name, { throwIfNoEntry: false })?.isFile()) return resolve(name);
    throw usageError(unknownName("backup", name, names));
  }

  /** Call it under the service's lock. The file gets its name only once it is whole and on disk. */
  async add(name: string, write: (file: string) => Promise<void>): Promise<string> {
    const file = this.fileOf(name);
    if (existsSync(file))
      throw preconditionError(`the backup "${name}" exists. Choose another name, or delete ${file}.`);
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    // With the lock held, a partial file can only be a killed backup's.
    for (const other of readdirSync(this.folder)) if (other.endsWith(PARTIAL)) rmSync(join(this.folder, other));
    const partial = `${file}.${process.pid}${PARTIAL}`;
    try {
      await write(partial);
      chmodSync(partial, 0o600);
      const descriptor = openSync(partial, "r");
      fsyncSync(descriptor);
      closeSync(descriptor);
      renameSync(partial, file);
    } finally {
      rmSync(partial, { force: true });
    }
    return file;
  }
}

/**
 * Adds a summary line in front of an error. Tools report a full disk only as text, so that is detected in the message.
 */
export function explained(summary: string, error: unknown): Error {
  const { exitCode, lines } = asUserError(error);
  const isFull =
    exitCode === 1 && /No space left|errno:? 28|error 28|table .* is full|disk full/i.test(lines.join("\n"));
  if (isFull) return preconditionError(summary, ...lines, "The disk is full: free some space, and try again.");
  return (exitCode === 1 ? failure : preconditionError)(summary, ...lines);
}

/** The ops `backup`, `restore` and `list-backups`. A service's own op of the same name replaces one. */
export function backupOps<Settings>(format: BackupFormat<Settings>): Record<string, PresetOp<Settings>> {
  const backupsOf = (instance: Instance<Settings>): Backups => new Backups(instance, format.extension);
  return {
    backup: {
      summary: "Save all its databases, and print the file: backup [<name>]",
      requires: "running",
      isReplaceable: true,
      async run(instance, tools, args) {
        const name = atMostOne(args, "backup [<name>]") ?? new Date().toISOString().replace(/[-:.]/g, "");
        if (!/^\w[\w.-]*$/.test(name))
          throw usageError(`a backup's name may hold only letters, digits, ".", "-" and "_"`);
        const add = (): Promise<string> => backupsOf(instance).add(name, (file) => format.save(instance, tools, file));
        const file = await tools.exclusively(add).catch((error: unknown) => {
          throw explained("no backup was made:", error);
        });
        tools.print(file);
        return 0;
      },
    },
    restore: {
      summary: "Replace its data with a backup, by default the newest: restore [<name> | <file>]",
      requires: "running",
      writes: true,
      isReplaceable: true,
      async run(instance, tools, args) {
        const file = backupsOf(instance).find(atMostOne(args, "restore [<name> | <file>]"));
        await tools.exclusively(() => format.restore(instance, tools, file));
        return 0;
      },
    },
    "list-backups": {
      summary: "List the backups, oldest first",
      requires: "nothing",
      isReplaceable: true,
      async run(instance, tools, args) {
        if (args.length > 0) throw usageError("list-backups takes no arguments");
        for (const name of backupsOf(instance).names()) tools.print(name);
        return 0;
      },
    },
  };
}

export const RESTORE_FAILED = "the restore failed, and the old data is in place:";

/** Returns instructions for moving data, by backup and restore, to a server version that cannot open the old files. */
export const upgradeAdvice = (name: string, earlierServer: string): string[] => [
  `To keep it, go back to ${earlierServer} and run \`nixfied svc ${name} start\`, \`nixfied svc ${name} backup\`, \`nixfied svc ${name} stop\` and \`nixfied svc ${name} reset\`.`,
  `Then return to this source, and run \`nixfied svc ${name} start\` and \`nixfied svc ${name} restore\`.`,
  `To discard it: \`nixfied svc ${name} reset\``,
];
