import { join } from "node:path";
import type { Command, Instance, Preset } from "../preset.js";

/** The address and paths that differ between running a server on this machine and in a container. */
export interface ServerLocation {
  /** The address to listen on. */
  host: string;
  dataDir: string;
  /** Puts a private file where the server can read it, and returns its path there. */
  file(name: string, content: string): string;
}

type Arguments = { args: string[]; env?: Command["env"] };

/**
 * Builds a preset's `launch` and `container` from one function, for a server that takes the same arguments in both. The
 * container uses the slot's port numbers inside too, and runs as root, who owns a new volume. Without `entrypoint`, the
 * image's own entry point is used.
 */
export function oneCommand<Settings>(
  { program, entrypoint }: { program: string; entrypoint?: string },
  commandOf: (instance: Instance<Settings>, place: ServerLocation) => Arguments | Promise<Arguments>,
): Pick<Preset<Settings>, "launch" | "container"> {
  return {
    async launch(instance, tools) {
      await tools.serverFolder(instance.dataDir);
      const file = (name: string, content: string): string => tools.writePrivate(join(instance.dir, name), content);
      const { args, env } = await commandOf(instance, { host: "127.0.0.1", dataDir: instance.dataDir, file });
      return { argv: [tools.program(program), ...args], env };
    },
    async container(instance) {
      const files: Record<string, string> = {};
      const file = (name: string, content: string): string => {
        files[`/etc/nixfied-${name}`] = content;
        return `/etc/nixfied-${name}`;
      };
      const { args, env } = await commandOf(instance, { host: "0.0.0.0", dataDir: "/data", file });
      const { ports } = instance;
      const start = { command: args, ...(entrypoint && { entrypoint: [entrypoint] }) };
      return { ports, env, files, hasPrivateFiles: true, user: "0", dataPath: "/data", ...start };
    },
  };
}
