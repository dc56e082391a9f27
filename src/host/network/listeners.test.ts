import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { listListeners } from "./listeners.js";

async function listen(host: string) {
  const server = createServer().listen(0, host);
  onTestFinished(() => void server.close());
  await once(server, "listening");
  return (server.address() as { port: number }).port;
}

test("every listener is found among many connections", async () => {
  const ports = await Promise.all(Array.from({ length: 60 }, () => listen("127.0.0.1")));
  const clients = ports.map((port) => connect(port, "127.0.0.1"));
  onTestFinished(() => clients.forEach((client) => client.destroy()));
  await Promise.all(clients.map((client) => once(client, "connect")));
  const found = listListeners().filter(({ port, address }) => address === "127.0.0.1" && ports.includes(port));
  expect(found.map(({ port }) => port).sort()).toEqual(ports.sort());
});

test("a listener on IPv6 is found", async ({ skip }) => {
  const port = await listen("::1").catch(() => skip("this machine has no IPv6"));
  expect(listListeners()).toContainEqual(expect.objectContaining({ port, address: "::1" }));
});
