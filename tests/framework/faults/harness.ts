import { readdirSync, rmSync } from "node:fs";
import { expect, onTestFinished } from "vitest";
import { isListening, PortBlock } from "../../../steps/support/ports.js";
import { processesOf } from "../../../steps/support/processes.js";
import { Shop } from "./shop.js";

export const KILLS = Number(process.env.KILLS ?? 6);
export const SEED = Number(process.env.SEED ?? 1);

/** A shop on ports of its own, which is removed when the test ends. */
export async function openShop() {
  const block = await PortBlock.reserve();
  const ports = { postgres: block.base("postgres"), api: block.base("api") };
  const shop = new Shop(ports);
  onTestFinished(() => {
    for (const { pid } of processesOf(shop.root)) process.kill(pid, "SIGKILL");
    rmSync(shop.root, { recursive: true, force: true });
    block.release();
  }, 120_000);
  return { shop, ports };
}

export const filesIn = (folder: string) => readdirSync(folder, { recursive: true, encoding: "utf8" });
export const nothingRuns = (shop: Shop) =>
  expect.poll(() => processesOf(shop.root).map(({ commandLine }) => commandLine), { timeout: 30_000 }).toEqual([]);

export async function nothingIsLeft(shop: Shop, ports: Record<string, number>) {
  await nothingRuns(shop);
  for (const base of Object.values(ports))
    for (let port = base; port < base + 30; port++) expect(await isListening(port, "127.0.0.1")).toBe(false);
  expect(filesIn(shop.state).filter((name) => /\.(lock|break|sock|partial)$|\/(live|restoring)\//.test(name))).toEqual(
    [],
  );
  expect(readdirSync(shop.tmp)).toEqual([]);
}
