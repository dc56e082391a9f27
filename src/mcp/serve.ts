import type { Readable, Writable } from "node:stream";
import { fromJsonSchema, McpServer, parseJSONRPCMessage } from "@modelcontextprotocol/server";
import { serveStdio, StdioServerTransport } from "@modelcontextprotocol/server/stdio";
import { installation } from "../api/installation.js";
import { checkedLines } from "./lines.js";
import { callTool, TOOLS, toolsAtRest, type Host, type ToolInput } from "./tools.js";

const INSTRUCTIONS =
  "Several copies of this project may run on this machine. Use these tools to start the application and to run tests: they give your checkout its own ports and data. Always pass the absolute path of the checkout that you work in as cwd.";

const CWD = { type: "string", description: "The absolute path of the checkout or worktree that you work in." };

function makeServer(host: Host): McpServer {
  const server = new McpServer({ name: "nixfied", version: installation.version }, { instructions: INSTRUCTIONS });
  for (const [name, { description, properties, required = [], isReadOnly = false }] of Object.entries(TOOLS)) {
    const inputSchema = fromJsonSchema<ToolInput>({
      type: "object",
      properties: { cwd: CWD, ...properties },
      required: ["cwd", ...required],
      additionalProperties: false,
    });
    server.registerTool(
      name,
      { description, inputSchema, annotations: { readOnlyHint: isReadOnly } },
      async (input) => {
        const { text, isError = false } = await callTool(name, input, host);
        return { content: [{ type: "text", text }], isError };
      },
    );
  }
  return server;
}

function isMessage(value: unknown): boolean {
  try {
    return Boolean(parseJSONRPCMessage(value));
  } catch {
    return false;
  }
}

/** Serves one client, of the current protocol or an older one, until its input ends or the signal aborts. */
export async function serveMcp(
  given: Omit<Host, "ending">,
  { input, output, signal }: { input: Readable; output: Writable; signal: AbortSignal },
): Promise<void> {
  const ending = new AbortController();
  const lines = input.pipe(checkedLines(isMessage, (refusal) => output.write(`${JSON.stringify(refusal)}\n`)));
  const transport = new StdioServerTransport(lines, output);
  const served = serveStdio(() => makeServer({ ...given, ending: ending.signal }), { transport });
  await new Promise((resolve) => {
    lines.on("end", resolve);
    output.on("error", resolve);
    signal.addEventListener("abort", resolve);
  });
  ending.abort();
  await Promise.all([served.close(), toolsAtRest()]);
}
