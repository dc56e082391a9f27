import { realpathSync, statSync } from "node:fs";
import { basename } from "node:path";
import { openSocket } from "../../../host/network/connect.js";
import { copyTree } from "../../../host/trees/copy-tree.js";
import { makePrivateFolder, writeAtomically } from "../../../host/files.js";
import { neutralLocale } from "../../../host/processes/locale.js";
import { innermostPidOf } from "../../../host/system/linux/proc.js";
import { listProcesses, workingFolderOf } from "../../../host/processes/process-table.js";
import { findProgram, machineFolders } from "../../../host/programs.js";
import { collect, startTagged, type Launch } from "../../../host/processes/spawn.js";
import { wholeTree } from "../../../host/trees/tree.js";
import { unprivilegedAccount, type Account } from "../../../host/processes/unprivileged.js";
import { withChanges } from "../../../kernel/variables/environment.js";
import { logExcerpt } from "../../../kernel/runs/log-excerpt.js";
import { failure, preconditionError } from "../../../model/errors.js";
import { shortDigest } from "../../../model/names.js";
import { presetNamed } from "../../../presets/index.js";
import type { Tools } from "../../../presets/preset.js";
import type { Session } from "../../sessions/session.js";
import { watchCommand } from "../../sessions/watch.js";
import { templateNamed } from "../data/templates.js";
import { sharedMemoryAdvice } from "./shared-memory.js";
import type { ServiceSpec } from "../spec/spec.js";

const SHOWN_LINES = 15;

const accounts = new Map<boolean, Account | undefined>();

/** The account that the server runs under: this one, unless that is root and the server refuses root. */
export function accountFor({ name, service, context }: ServiceSpec): Account {
  const uid = process.getuid?.() ?? 0;
  if (uid !== 0 || !presetNamed(service.preset)?.server.refusesRoot) return { wrapper: [], uid };
  const hasCapabilities = context.network !== "private";
  const unprivileged = accounts.get(hasCapabilities) ?? unprivilegedAccount(hasCapabilities);
  accounts.set(hasCapabilities, unprivileged);
  if (unprivileged !== undefined) return unprivileged;
  throw preconditionError(
    `service "${name}" refuses to run as root, and neither unshare nor setpriv can give it another account here. Install util-linux, or run as an ordinary user.`,
  );
}

export interface ToolOptions extends Pick<Tools, "attach" | "print"> {
  /** Ends connections and keeps further commands from starting. */
  signal?: AbortSignal;
  /** The working folder of commands. The default is the service's folder. */
  cwd?: string;
  /** Lifts the limit on what a server may send, which protects a probe but would stop a backup. */
  takesLongAnswers?: boolean;
}

/** What a preset may do to the machine. Every process that it starts belongs to the session. */
export function toolsFor(spec: ServiceSpec, session: Session, options: ToolOptions): Tools {
  const { signal, cwd, attach, print, takesLongAnswers } = options;
  const server = presetNamed(spec.service.preset)?.server;

  async function runToEnd(
    what: string,
    launch: Pick<Launch, "command" | "env" | "cwd">,
    input?: string,
  ): Promise<string> {
    signal?.throwIfAborted();
    const ownerTag = session.nextOwnerTag();
    const actor = `service "${spec.name}"`;
    const usersOwn = "script" in launch.command && {
      wrapper: watchCommand(spec.context, { ownerTag, actor, cwd: launch.cwd }),
      networkPrefix: session.network?.networkPrefix,
    };
    const started = startTagged({ ...launch, ownerTag, sessionDir: session.entry.tmpDir, ...usersOwn, stdio: "pipe" });
    const { exitCode, output } = await collect(started, input);
    if (exitCode === 0) return output;
    const shown = spec.instance.password === "" ? output : output.replaceAll(spec.instance.password, "***");
    throw failure(
      `service "${spec.name}": ${what} failed with exit code ${exitCode}`,
      ...logExcerpt(shown.split("\n").filter(Boolean), SHOWN_LINES).map((line) => `  | ${line}`),
      ...sharedMemoryAdvice(output),
    );
  }

  const tools: Tools = {
    attach,
    print,
    unicodeLocale: neutralLocale,
    connect: (address) => openSocket(address, signal, takesLongAnswers),
    program(...names) {
      const found = findProgram(names, spec.folders) ?? findProgram(names, machineFolders(server?.folders));
      if (found !== undefined) return found;
      throw preconditionError(
        `service "${spec.name}": neither its source nor this machine has ${names[0]}. Install it: ${server?.install}`,
      );
    },
    run({ argv, env }, { input, asServer, cwd: folder = cwd } = {}) {
      const command = { argv: [...(asServer ? accountFor(spec).wrapper : []), ...argv] };
      return runToEnd(
        basename(argv[0] as string),
        { command, env: withChanges(spec.env, env), cwd: folder ?? spec.instance.dir },
        input,
      );
    },
    async bash(script, what = "its set-up command") {
      const output = await runToEnd(what, {
        command: { script, name: "setup", args: [] },
        env: spec.env,
        cwd: spec.context.root,
      });
      if (output !== "") print(output.trimEnd());
    },
    writePrivate(path, content) {
      writeAtomically(path, content);
      return path;
    },
    async fromTemplate(key, target, build) {
      const name = `${spec.service.preset}-${shortDigest(JSON.stringify(key))}`;
      const template = await templateNamed(spec.context.stateRoot, name, session.entry.id, build);
      const entries = wholeTree(template);
      await copyTree(template, target, entries, { isCanceled: () => signal?.aborted === true });
      signal?.throwIfAborted();
    },
    async serverFolder(path) {
      const { uid } = accountFor(spec);
      if (statSync(makePrivateFolder(path)).uid !== uid)
        await tools.run({ argv: ["chown", "-hR", `${uid}:${uid}`, path] });
    },
    // The pid comes from a file, so it may be that of a process in a pid namespace below ours.
    worksIn: (pid, folder) =>
      listProcesses().some(
        (info) => innermostPidOf(info.pid) === pid && workingFolderOf(info.pid) === realpathSync(folder),
      ),
  };
  return tools;
}
