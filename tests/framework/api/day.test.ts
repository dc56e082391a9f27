import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import { sampleProject } from "./sample.js";

const { openProject } = await import(createRequire(import.meta.url).resolve("nixfied/api"));

const web = { command: `exec "${process.execPath}" server.cjs`, ports: { http: "web" } };

test("up, ps and down give what their commands print, and watch applies", async () => {
  const { cwd, env, command, nothingRuns } = await sampleProject(() => ({
    services: { web: { ...web, watch: ["server.cjs"] } },
  }));
  const project = await openProject({ cwd, env });
  const slot = await project.slot();
  await expect(slot.up({ services: ["wbe"] })).rejects.toMatchObject({ code: "unknown-service" });
  const up = await slot.up();
  expect(JSON.parse((await command("up", "--json")).stdout)).toEqual({ ok: true, ...up });
  expect(await project.ps()).toMatchObject([{ path: cwd, services: up.services, runs: [] }]);

  const server = join(cwd, "server.cjs");
  writeFileSync(server, readFileSync(server, "utf8").replace("hello", "goodbye"));
  // Node 20's first fetch never ends if the server hangs up at once, as one that is being restarted may.
  const url = `http://127.0.0.1:${up.services[0].ports.http}`;
  const answer = async () => (await fetch(url, { signal: AbortSignal.timeout(5000) })).text();
  await expect.poll(answer, { timeout: 60_000 }).toContain("goodbye");

  expect(await project.down()).toMatchObject({ services: [{ name: "web", checkout: cwd }], runs: [] });
  await nothingRuns();
});

test("a service runs on the descriptors that it is given, and is down again afterwards", async () => {
  const { cwd, env, nothingRuns } = await sampleProject(() => ({
    services: { web: { ...web, command: "cat; exit 5" } },
  }));
  const service = (await (await openProject({ cwd, env })).slot()).service("web");
  await expect(service.run()).rejects.toMatchObject({ code: "usage" });
  writeFileSync(join(cwd, "input"), "typed");
  const [input, output] = [openSync(join(cwd, "input"), "r"), openSync(join(cwd, "output"), "w")];
  expect(await service.run({ stdio: [input, output, output] })).toBe(5);
  [input, output].forEach((descriptor) => closeSync(descriptor));
  expect(readFileSync(join(cwd, "output"), "utf8")).toBe("typed");
  expect(await service.status()).toMatchObject({ status: "down" });
  await nothingRuns();
});
