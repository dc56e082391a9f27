// A minimal AMQP 0-9-1 client, which implements only the handshake of a connection.
import type { Connect, Address } from "../preset.js";
import { loginFor } from "../urls.js";
import { withDialogue, withLength, type Dialogue } from "./dialogue.js";
import { loginRefused } from "./logins.js";

const CONNECTION_CLASS = 10;
const METHODS = { start: 10, startOk: 11, tune: 30, tuneOk: 31, open: 40, openOk: 41, close: 50, closeOk: 51 };
const METHOD_FRAME_ON_CHANNEL_0 = Buffer.from([1, 0, 0]);
const FRAME_END = Buffer.from([0xce]);
const ACCESS_REFUSED = 403;

/** Without this capability, the server answers a wrong password by hanging up. */
const clientProperties = (): Buffer =>
  withLength(
    4,
    withLength(1, "capabilities"),
    "F",
    withLength(4, withLength(1, "authentication_failure_close"), "t\x01"),
  );

function send(dialogue: Dialogue, method: number, ...fields: Buffer[]): void {
  const payload = withLength(4, Buffer.from([0, CONNECTION_CLASS, 0, method]), ...fields);
  dialogue.send(Buffer.concat([METHOD_FRAME_ON_CHANNEL_0, payload, FRAME_END]));
}

async function expect(dialogue: Dialogue, method: number): Promise<Buffer> {
  const header = await dialogue.bytes(7);
  if (header[0] !== 1) throw new Error("it does not speak AMQP 0-9-1");
  const payload = await dialogue.bytes(header.readUInt32BE(3) + 1);
  if (payload.readUInt16BE(2) === method) return payload.subarray(4, -1);
  const reason = payload.subarray(7, 7 + (payload[6] ?? 0)).toString();
  throw payload.readUInt16BE(4) === ACCESS_REFUSED ? loginRefused(reason) : new Error(reason);
}

/** Logs in, opens the virtual host, and closes the connection again. */
export function openAmqp(connect: Connect, address: Address, defaults: { user: string; vhost: string }): Promise<void> {
  const { user, password, database } = loginFor(address, { user: defaults.user, database: defaults.vhost });
  return withDialogue(connect, address, async (dialogue) => {
    dialogue.send("AMQP\0\0\x09\x01");
    await expect(dialogue, METHODS.start);
    const login = [withLength(1, "PLAIN"), withLength(4, `\0${user}\0${password}`), withLength(1, "en_US")];
    send(dialogue, METHODS.startOk, clientProperties(), ...login);
    send(dialogue, METHODS.tuneOk, await expect(dialogue, METHODS.tune));
    send(dialogue, METHODS.open, withLength(1, database), Buffer.alloc(2));
    await expect(dialogue, METHODS.openOk);
    send(dialogue, METHODS.close, Buffer.from([0, 200, 0, 0, 0, 0, 0]));
    await expect(dialogue, METHODS.closeOk);
  });
}
