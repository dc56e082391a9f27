// A minimal MQTT 3.1.1 client, which can log in, and publish and read retained messages.
import type { Address, Connect } from "../preset.js";
import { loginFor } from "../urls.js";
import { withDialogue, withLength, type Dialogue } from "./dialogue.js";
import { loginRefused } from "./logins.js";

const PACKETS = { connect: 0x10, publishRetained: 0x31, subscribe: 0x82, ping: 0xc0, pong: 0xd0, disconnect: 0xe0 };
const LEVEL = 4;
const CLEAN_SESSION = 0x02;
const WITH_LOGIN = 0xc0;
const LOGIN_REFUSALS = [4, 5];

function send(dialogue: Dialogue, type: number, ...parts: Buffer[]): void {
  const body = Buffer.concat(parts);
  const length = [body.length & 0x7f];
  // A length has seven bits in each byte, and the eighth says that more follow.
  for (let rest = body.length >> 7; rest > 0; rest >>= 7) length.push((length.pop() as number) | 0x80, rest & 0x7f);
  dialogue.send(Buffer.concat([Buffer.from([type, ...length]), body]));
}

async function receive(dialogue: Dialogue): Promise<{ type: number; body: Buffer }> {
  const type = (await dialogue.bytes(1)).readUInt8();
  for (let [length, shift] = [0, 0]; ; shift += 7) {
    const byte = (await dialogue.bytes(1)).readUInt8();
    length |= (byte & 0x7f) << shift;
    if (byte < 0x80) return { type, body: await dialogue.bytes(length) };
  }
}

/** Logs in, then publishes a retained message to a topic or subscribes to one. Returns all that came back, as text. */
export function askMqtt(
  connect: Connect,
  address: Address,
  { user: usual, publish, subscribe }: { user: string; publish?: string; subscribe?: string },
): Promise<string> {
  const { user, password } = loginFor(address, { user: usual, database: "" });
  const login = password === "" ? [] : [withLength(2, user), withLength(2, password)];
  const options = Buffer.from([LEVEL, CLEAN_SESSION | (password === "" ? 0 : WITH_LOGIN), 0, 0]);
  return withDialogue(connect, address, async (dialogue) => {
    send(dialogue, PACKETS.connect, withLength(2, "MQTT"), options, withLength(2, ""), ...login);
    const code = (await receive(dialogue)).body[1] ?? -1;
    if (code !== 0) throw LOGIN_REFUSALS.includes(code) ? loginRefused("not authorised") : new Error(`CONNACK ${code}`);
    if (publish) send(dialogue, PACKETS.publishRetained, withLength(2, publish), Buffer.from("!"));
    if (subscribe) send(dialogue, PACKETS.subscribe, Buffer.from([0, 1]), withLength(2, subscribe), Buffer.alloc(1));
    // The server answers in order, so its pong shows that it has dealt with all the rest.
    send(dialogue, PACKETS.ping);
    let text = "";
    for (let packet = await receive(dialogue); packet.type !== PACKETS.pong; packet = await receive(dialogue))
      text += `${packet.body.toString()}\n`;
    send(dialogue, PACKETS.disconnect);
    return text;
  });
}
