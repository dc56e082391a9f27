import type { Socket } from "node:net";
import type { Address, Connect } from "../preset.js";
import { loginFor } from "../urls.js";

function encode(words: string[]): string {
  return `*${words.length}\r\n${words.map((word) => `$${Buffer.byteLength(word)}\r\n${word}\r\n`).join("")}`;
}

/** Decodes a status, integer or bulk reply. Returns undefined while the reply is incomplete. */
function decode(received: string): string | undefined {
  const end = received.indexOf("\r\n");
  if (end < 0) return undefined;
  const head = received.slice(1, end);
  if (received[0] === "+" || received[0] === ":") return head;
  if (received[0] === "-") throw new Error(head);
  if (received[0] !== "$") throw new Error(`not a Redis reply: ${JSON.stringify(received.slice(0, 60))}`);
  if (head === "-1") return "";
  return received.length >= end + 4 + Number(head) ? received.slice(end + 2, end + 2 + Number(head)) : undefined;
}

async function ask(socket: Socket, words: string[]): Promise<string> {
  socket.write(encode(words));
  let received = "";
  for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
    received += (chunk as Buffer).toString("latin1");
    const reply = decode(received);
    if (reply !== undefined) return reply;
  }
  throw new Error("closed the connection without an answer");
}

async function open(connect: Connect, address: Address): Promise<Socket> {
  const socket = await connect(address);
  if (!address.url?.startsWith("rediss:")) return socket;
  return (await import("node:tls")).connect({ socket, host: address.host });
}

/** Logs in and sends one command. */
export async function askRedis(connect: Connect, address: Address, words: string[]): Promise<string> {
  const socket = await open(connect, address);
  try {
    const { user, password } = loginFor(address, { user: "default", database: "" });
    if (password !== "") await ask(socket, user === "default" ? ["AUTH", password] : ["AUTH", user, password]);
    return await ask(socket, words);
  } finally {
    socket.destroy();
  }
}

export const isRefusedByRedis = (error: unknown): boolean => /^(NOAUTH|WRONGPASS)/.test((error as Error).message);

export async function probeRedis(connect: Connect, address: Address): Promise<string> {
  const reply = await askRedis(connect, address, ["PING"]);
  if (reply !== "PONG") throw new Error(`PING answered ${JSON.stringify(reply)}`);
  return "PING answered PONG";
}
