import { spawn } from "node:child_process";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { openSocket } from "../../host/network/connect.js";
import { presets } from "../index.js";
import type { Instance } from "../preset.js";

const { binaries = "", bin = "" } = presets.anvil.server.embedded ?? {};
const node = spawn(join("node_modules", binaries, bin, "anvil"), ["--host", "127.0.0.1", "--port", "0"]);
const instance = { host: "127.0.0.1", port: 0, password: "", url: null } as Instance<never>;

beforeAll(async () => {
  let output = "";
  instance.port = await new Promise((resolve, reject) => {
    node.on("error", reject).stdout.on("data", (chunk: Buffer) => {
      const port = /Listening on [\d.]+:(\d+)\n/.exec((output += chunk.toString()))?.[1];
      if (port !== undefined) resolve(Number(port));
    });
  });
}, 60_000);
afterAll(() => void node.kill());

// Anvil stands in for reth: that preset's markers use only methods that every dev node has.
test.each(["anvil", "reth"] as const)(
  "%s lists the markers that it stored",
  async (name) => {
    const { store, list } = presets[name].markers ?? expect.unreachable();
    expect(await list(instance, openSocket)).toEqual([]);
    await store(instance, openSocket, "0123456789ab");
    await store(instance, openSocket, "ba9876543210");
    await expect
      .poll(async () => (await list(instance, openSocket)).sort(), { timeout: 30_000 })
      .toEqual(["0123456789ab", "ba9876543210"]);
  },
  60_000,
);
