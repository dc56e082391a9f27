import { withTemporaryFolder } from "../host/temporary-folder.js";
import { newTagPrefix, ownerTagFor, stopProcesses } from "../host/processes/ownership.js";
import { ownIdentity } from "../host/processes/process-table.js";
import { collect, groupOf, startTagged } from "../host/processes/spawn.js";
import { preconditionError } from "../model/errors.js";
import type { StopControl } from "../runtime/stop-control.js";
import { ANSWER_MS, sampleEnvironment, writeSample } from "./interface-rules.js";

async function askForHelp(runtime: string, stop: StopControl, cwd: string): Promise<void> {
  const ownerTag = ownerTagFor(newTagPrefix(), 0);
  const command = { script: `exec ${runtime} help --json`, name: "verify", args: [] };
  const started = startTagged({ command, cwd, env: sampleEnvironment(cwd), ownerTag, stdio: "pipe" });
  const end = (): Promise<unknown> =>
    stopProcesses(
      { ownerTag, startedBy: ownIdentity(), group: groupOf(started) },
      { signal: "SIGKILL", isOverdue: () => true },
    );
  const timer = setTimeout(() => void end(), ANSWER_MS);
  const stopListening = stop.onRequest(() => void end());
  try {
    const { exitCode, output } = await collect(started);
    if (stop.signal !== undefined || (exitCode === 0 && /"commands"\s*:\s*\[/.test(output))) return;
    throw preconditionError(
      `--runtime: \`${runtime} help --json\` listed no commands (exit code ${exitCode}), so it is not a working runtime`,
      ...output
        .trim()
        .split("\n")
        .filter(Boolean)
        .slice(-5)
        .map((line) => `  | ${line}`),
    );
  } finally {
    clearTimeout(timer);
    stopListening();
    await end();
  }
}

/** Exits 3 unless the runtime answers its simplest command. Otherwise each scenario would wait for its time limit. */
export const checkRuntimeAnswers = (runtime: string, stop: StopControl): Promise<void> =>
  withTemporaryFolder("verify", (folder) => askForHelp(runtime, stop, writeSample(folder)));
