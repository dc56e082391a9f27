// MongoDB's commands over OP_MSG, with a SCRAM-SHA-256 login.
import { createHash, createHmac, pbkdf2Sync, randomUUID } from "node:crypto";
import type { Address, Connect } from "../preset.js";
import { withDialogue } from "./dialogue.js";
import { loginRefused } from "./logins.js";

type Document = Record<string, unknown>;
/** Runs a command in a database. An error has the server's `codeName`. */
export type RunCommand = <Reply = Document>(database: string, command: Document) => Promise<Reply>;
export interface MongoLogin {
  user: string;
  /** Empty for no login. */
  password: string;
  /** The database that has the user. */
  source: string;
}
type SaslReply = { conversationId: number; payload: { toString(): string } };

const OP_MSG = 2013;
/** The message's header, its flags, and the kind of its one section. */
const PREFIX_BYTES = 21;

async function logIn(run: RunCommand, { user, password, source }: MongoLogin): Promise<void> {
  const hmac = (key: Buffer, text: string): Buffer => createHmac("sha256", key).update(text).digest();
  const first = `n=${user.replaceAll("=", "=3D").replaceAll(",", "=2C")},r=${randomUUID()}`;
  const opening = {
    mechanism: "SCRAM-SHA-256",
    payload: Buffer.from(`n,,${first}`),
    options: { skipEmptyExchange: true },
  };
  const { conversationId, payload } = await run<SaslReply>(source, { saslStart: 1, ...opening });
  const [, nonce, salt = "", rounds] = /^r=([^,]+),s=([^,]+),i=(\d+)/.exec(payload.toString()) ?? [];
  const salted = pbkdf2Sync(password.normalize("NFKC"), Buffer.from(salt, "base64"), Number(rounds), 32, "sha256");
  const key = hmac(salted, "Client Key");
  const last = `c=biws,r=${nonce}`;
  const signature = hmac(createHash("sha256").update(key).digest(), [first, payload.toString(), last].join(","));
  const proof = Buffer.from(key.map((byte, index) => byte ^ (signature[index] as number))).toString("base64");
  await run(source, { saslContinue: 1, conversationId, payload: Buffer.from(`${last},p=${proof}`) });
}

export function withMongo<Result>(
  connect: Connect,
  address: Pick<Address, "host" | "port">,
  login: MongoLogin,
  work: (run: RunCommand) => Promise<Result>,
): Promise<Result> {
  return withDialogue(connect, address, async (dialogue) => {
    const { deserialize, serialize } = await import("bson");
    const run: RunCommand = async <Reply>(database: string, command: Document) => {
      const message = Buffer.concat([Buffer.alloc(PREFIX_BYTES), serialize({ ...command, $db: database })]);
      message.writeInt32LE(message.length, 0);
      message.writeInt32LE(OP_MSG, 12);
      dialogue.send(message);
      const length = (await dialogue.bytes(PREFIX_BYTES)).readUInt32LE();
      const reply = deserialize(await dialogue.bytes(length - PREFIX_BYTES));
      if (reply.ok === 1) return reply as Reply;
      const { errmsg, codeName } = reply as { errmsg: string; codeName: string };
      const isRefused = ["AuthenticationFailed", "Unauthorized"].includes(codeName);
      throw Object.assign(isRefused ? loginRefused(errmsg) : new Error(errmsg), { codeName });
    };
    if (login.password !== "") await logIn(run, login);
    return work(run);
  });
}

/** Returns a `catch` handler that ignores a MongoDB error with this `codeName`, and rethrows any other. */
export const ignoreError =
  (codeName: string) =>
  (error: unknown): void => {
    if ((error as { codeName?: string }).codeName !== codeName) throw error;
  };
