import { stoppedExitCode } from "../../api/controls.js";
import { serveMcp } from "../../mcp/serve.js";
import { usageError } from "../../model/errors.js";
import type { Handler } from "../invocation.js";
import { ownProgram } from "../running/detach.js";

export const mcp: Handler = (invocation) =>
  invocation.stoppable(async ({ stop }) => {
    const { args, env, program } = invocation;
    if (args.has("project")) throw usageError("mcp takes no --project, because each call names its own with cwd");
    const stopping = new AbortController();
    stop.onRequest(() => stopping.abort());
    const streams = { input: process.stdin, output: process.stdout, signal: stopping.signal };
    await serveMcp({ source: program.source, env, program: ownProgram() }, streams);
    return stoppedExitCode(stop) ?? 0;
  });
