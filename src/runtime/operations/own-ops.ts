import { stopProcesses } from "../../host/processes/ownership.js";
import { startTagged, type Launch } from "../../host/processes/spawn.js";
import { codedError, preconditionError } from "../../model/errors.js";
import { withChanges, type Variables } from "../../kernel/variables/environment.js";
import { presetNamed } from "../../presets/index.js";
import type { PresetOp } from "../../presets/preset.js";
import { hasTerminal } from "../runs/attempts.js";
import { stopSessionWork } from "../runs/run.js";
import { enterNetwork } from "../services/addresses/enter.js";
import { currentSelection } from "../services/checks.js";
import { specFor } from "../services/spec/spec.js";
import { Session, sessionRequest } from "../sessions/session.js";
import { contextVariables } from "../workspace/variables.js";
import { hasOwnAddresses, type Workspace } from "../workspace/workspace.js";
import type { OperationControls } from "../observer.js";
import { opToolsFor } from "./op-tools.js";

/** The caller's variables that an interactive program needs, and that a service's environment leaves out. */
const TERMINAL_VARIABLES = ["PAGER", "EDITOR", "VISUAL", "LESS", "COLORTERM", "TERMINFO"];

function checkOpCanRun(
  op: PresetOp<unknown>,
  opName: string,
  { name, kind, state }: Awaited<ReturnType<typeof currentSelection>>,
): void {
  if (kind === "external" && op.writes) {
    throw preconditionError(
      `service "${name}" is external, and "${opName}" would write to it. Use the server's own tools.`,
    );
  }
  if (kind !== "external" && op.requires === "running" && state?.phase !== "ready") {
    throw codedError(
      "service-not-running",
      `service "${name}" is not running. Start it: \`nixfied svc ${name} start\``,
    );
  }
}

/** Runs one of the preset's or the user's own ops on the caller's terminal, and returns its exit code. */
export async function runOwnOp(
  workspace: Workspace,
  name: string,
  { op: opName, args, cwd }: { op: string; args: string[]; cwd: string },
  controls: OperationControls & { print(line: string): void },
): Promise<number> {
  const { stop, print } = controls;
  const selection = await currentSelection(workspace, name);
  const presetOp = Object.hasOwn(selection.service.ops, opName)
    ? undefined
    : presetNamed(selection.service.preset)?.ops?.[opName];
  if (presetOp !== undefined) checkOpCanRun(presetOp, opName, selection);
  const spec = specFor(workspace, selection, false);
  const session = new Session(sessionRequest(workspace, `svc::${name}::${opName}`));
  const graceMs = workspace.assets.model.runs.stopGraceSec * 1000;
  const stopped = new AbortController();
  const stopListening = stop.onRequest(() => {
    stopped.abort();
    void stopProcesses(session.owner, { signal: "SIGTERM", isOverdue: stop.graceOf(graceMs) });
  });
  try {
    session.begin();
    if (presetOp === undefined && hasOwnAddresses(workspace.context))
      await enterNetwork(session, workspace, { services: [name], warn: (message) => controls.note("WARN", message) });
    const terminal = Object.entries(workspace.caller).filter(([variable]) => TERMINAL_VARIABLES.includes(variable));
    spec.env = { ...Object.fromEntries(terminal), ...spec.env, ...contextVariables(session.entry) };
    const attach = (command: Launch["command"], folder: string, env?: Partial<Variables>): Promise<number> => {
      const keepTerminal = (stop.leavesInterruptsToChild = hasTerminal());
      const ownerTag = session.nextOwnerTag();
      const { exited } = startTagged({
        command,
        cwd: folder,
        env: withChanges(spec.env, env),
        ownerTag,
        sessionDir: session.entry.tmpDir,
        networkPrefix: session.network?.networkPrefix,
        stdio: "inherit",
        keepTerminal,
      });
      return exited;
    };
    if (presetOp === undefined) {
      return await attach(
        { script: selection.service.ops[opName]?.command as string, name: opName, args },
        workspace.context.root,
      );
    }
    const tools = opToolsFor(
      { workspace, spec, session, controls },
      { cwd, print, signal: stopped.signal, attach: ({ argv, env }) => attach({ argv }, cwd, env) },
    );
    return await presetOp.run(spec.instance, tools, args).catch((error: unknown) => {
      // After Ctrl-C, the error would only say that the op's programs were stopped.
      if (stopped.signal.aborted) return 1;
      throw error;
    });
  } finally {
    stopListening();
    const warn = (pid: number, program: string): void =>
      controls.note("WARN", `${opName} left pid ${pid} (${program}) running; it was stopped`);
    await stopSessionWork(workspace, session, controls, warn).finally(() => session.end());
  }
}
