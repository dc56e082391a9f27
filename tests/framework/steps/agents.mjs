import assert from "node:assert/strict";
import { appendFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Given, Then, When } from "@cucumber/cucumber";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";

const LONG = { timeout: 120_000 };

Given("the official MCP client has connected with the {word} handshake", LONG, async function (handshake) {
  await this.run("help");
  const mode = handshake === "older" ? "legacy" : "auto";
  const client = new Client({ name: "spec", version: "1" }, { versionNegotiation: { mode } });
  // It starts elsewhere, as it does when an agent moves on to a worktree.
  const server = { command: join(this.tools.shellBin, "nixfied"), args: ["mcp"], env: this.env, cwd: "/" };
  await client.connect(new StdioClientTransport(server));
  assert.equal(client.getNegotiatedProtocolVersion() >= "2026", handshake === "current");
  this.cleanUps.push(() => client.close());
  this.mcp = client;
});

When("the MCP client closes", LONG, function () {
  return this.mcp.close();
});

Then("the tools are {text}, and each requires cwd", async function (names) {
  const { tools } = await this.mcp.listTools();
  assert.equal(tools.map(({ name }) => name).join(", "), names);
  for (const { inputSchema } of tools) assert.ok(inputSchema.required.includes("cwd"));
});

async function callTool(world, name, json) {
  const input = { cwd: world.project, ...JSON.parse(world.expand(json)) };
  const { content, isError = false } = await world.mcp.callTool({ name, arguments: input });
  world.answer = { text: content[0].text, isError };
  assert.ok(Buffer.byteLength(world.answer.text) <= 10_000);
  const runId = /^run ([0-9a-f]{12})/.exec(world.answer.text)?.[1];
  if (runId !== undefined) world.remembered.set("run", runId);
}

When("I call the tool {text}", LONG, function (name) {
  return callTool(this, name, "{}");
});

When("I call the tool {text} with {code}", LONG, function (name, json) {
  return callTool(this, name, json);
});

Then("the tool {word} with {texts}", function (outcome, texts) {
  const { text, isError } = this.answer;
  assert.equal(isError, outcome === "fails", text);
  for (const wanted of texts) assert.ok(text.includes(wanted), `"${wanted}" is not in:\n${text}`);
});

// The file is sparse, so it takes no room. Its middle is one line of a thousand million bytes.
Given("the log of the service {text} has grown to 1 GB", async function (name) {
  const found = await this.shell(
    `ls "$NIXFIED_STATE_DIR"/v1/projects/*/checkouts/*/slots/*/services/${name}/service.log`,
  );
  const log = found.text("stdout").trim();
  truncateSync(log, 1e9);
  appendFileSync(log, "\nthe last needle\n");
});

const SYSTEM_CALLS = { x64: { socket: 41, bind: 49 }, arm64: { socket: 198, bind: 200 } }[process.arch];

/** Makes a seccomp filter that answers EPERM to one system call, or only to the calls with this first argument. */
function filterAgainst(call, firstArgument) {
  const [LOAD, JUMP_IF_EQUAL, RETURN, EPERM, ALLOW] = [0x20, 0x15, 0x06, 0x50001, 0x7fff0000];
  const ofArgument =
    firstArgument === undefined
      ? []
      : [
          [LOAD, 0, 16],
          [JUMP_IF_EQUAL, 1, firstArgument],
        ];
  const program = [
    [LOAD, 0, 0],
    [JUMP_IF_EQUAL, ofArgument.length + 1, call],
    ...ofArgument,
    [RETURN, 0, EPERM],
    [RETURN, 0, ALLOW],
  ];
  const bytes = Buffer.alloc(program.length * 8);
  for (const [at, [code, skippedIfNot, value]] of program.entries()) {
    bytes.writeUInt16LE(code, at * 8);
    bytes.writeUInt8(skippedIfNot, at * 8 + 3);
    bytes.writeUInt32LE(value, at * 8 + 4);
  }
  return bytes;
}

Given(/^`sandbox` is an agent's, which forbids (the state folder|bind|Unix sockets|nothing else)$/, function (what) {
  const filters = { bind: filterAgainst(SYSTEM_CALLS.bind), "Unix sockets": filterAgainst(SYSTEM_CALLS.socket, 1) };
  const filter = join(this.tools.shellBin, "filter");
  writeFileSync(filter, filters[what] ?? "");
  const words = [
    "bwrap --ro-bind / / --dev /dev --proc /proc --unshare-net --unshare-pid --die-with-parent",
    '--bind /tmp /tmp --bind "${TMPDIR:-/tmp}" "${TMPDIR:-/tmp}" --bind "$PWD" "$PWD"',
    `--${what === "the state folder" ? "ro-bind" : "bind"} "$NIXFIED_STATE_DIR" "$NIXFIED_STATE_DIR"`,
    filters[what] ? `--seccomp 9 "$@" 9<'${filter}'` : '"$@"',
  ];
  writeFileSync(join(this.tools.shellBin, "sandbox"), `#!/bin/sh\nexec ${words.join(" ")}\n`, { mode: 0o755 });
});
