import type { Socket } from "node:net";
import type { Address, Connect } from "../preset.js";
import { loginFor } from "../urls.js";
import { encodeCommand, readReplies, type Reply, type Word } from "./resp.js";

/** Sends commands together, and gives each one's reply. A refusal comes back as an `Error`, and is not thrown. */
export type Pipeline = (commands: Word[][]) => Promise<Reply[]>;

export function accepted(replies: Reply[]): Reply[] {
  for (const reply of replies) if (reply instanceof Error) throw reply;
  return replies;
}

async function open(connect: Connect, address: Address): Promise<Socket> {
  const socket = await connect(address);
  if (!address.url?.startsWith("rediss:")) return socket;
  return (await import("node:tls")).connect({ socket, host: address.host });
}

export async function withRedis<Result>(
  connect: Connect,
  address: Address,
  work: (send: Pipeline) => Promise<Result>,
): Promise<Result> {
  const socket = await open(connect, address);
  const batches = readReplies(socket);
  const send: Pipeline = async (commands) => {
    socket.write(Buffer.concat(commands.map(encodeCommand)));
    let replies: Reply[] = [];
    while (replies.length < commands.length) {
      const batch = await batches.next();
      if (batch.done) throw new Error("closed the connection without an answer");
      replies = replies.concat(batch.value);
    }
    return replies;
  };
  try {
    const { user, password } = loginFor(address, { user: "default", database: "" });
    if (password !== "") accepted(await send([user === "default" ? ["AUTH", password] : ["AUTH", user, password]]));
    return await work(send);
  } finally {
    socket.destroy();
  }
}

/** Logs in and sends one command. */
export const askRedis = (connect: Connect, address: Address, words: string[]): Promise<string> =>
  withRedis(connect, address, async (send) => String(accepted(await send([words]))[0] ?? ""));

export const isRefusedByRedis = (error: unknown): boolean => /^(NOAUTH|WRONGPASS)/.test((error as Error).message);

export async function probeRedis(connect: Connect, address: Address): Promise<string> {
  const reply = await askRedis(connect, address, ["PING"]);
  if (reply !== "PONG") throw new Error(`PING answered ${JSON.stringify(reply)}`);
  return "PING answered PONG";
}
