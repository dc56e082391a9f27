// Tells a client in its own protocol why it is not served, so that it shows the reason as it would a server's error.
import type { Socket } from "node:net";

export type Dialect = "postgres" | "mysql" | "redis" | "text";

const LINGER_MS = 5000;
/** PostgreSQL's `sqlserver_rejected_establishment_of_sqlconnection`, and MySQL's `ER_HOST_NOT_PRIVILEGED`. */
const POSTGRES_CODE = "08004";
const MYSQL_CODE = 1130;
/** The major version in a request for SSL or GSS encryption. */
const ENCRYPTION_REQUEST = 1234;

/** Sends the last words. It goes on reading, because to close with unread data would reset the connection and lose them. */
export function sayAndClose(socket: Socket, words: Buffer | string): void {
  socket.setTimeout(LINGER_MS, () => socket.destroy());
  socket.resume().end(words);
}

function refusePostgres(socket: Socket, sentence: string, message: Buffer): void {
  // A client hides an error that answers its request for encryption, so decline that and wait for the start-up message.
  if (message.length === 8 && message.readUInt16BE(4) === ENCRYPTION_REQUEST) {
    socket.setTimeout(LINGER_MS, () => socket.destroy());
    socket.once("data", (next: Buffer) => refusePostgres(socket, sentence, next)).resume();
    return void socket.write("N");
  }
  const fields = Buffer.from(`SFATAL\0VFATAL\0C${POSTGRES_CODE}\0M${sentence}\0\0`);
  const head = Buffer.from("E\0\0\0\0");
  head.writeUInt32BE(fields.length + 4, 1);
  sayAndClose(socket, Buffer.concat([head, fields]));
}

function mysqlError(sentence: string): Buffer {
  const text = Buffer.from(sentence);
  const head = Buffer.from([0, 0, 0, 0, 0xff, 0, 0]);
  head.writeUIntLE(text.length + 3, 0, 3);
  head.writeUInt16LE(MYSQL_CODE, 5);
  return Buffer.concat([head, text]);
}

/** `opening` is what the client has sent so far. */
export function refuseIn(dialect: Dialect, socket: Socket, reason: string, opening: Buffer): void {
  // A folder's name may hold a line break, which would end a Redis reply early.
  const sentence = reason.replace(/[\0-\x1f]/g, "?");
  if (dialect === "postgres") refusePostgres(socket, sentence, opening);
  else if (dialect === "mysql") sayAndClose(socket, mysqlError(sentence));
  else sayAndClose(socket, `${dialect === "redis" ? "-ERR " : ""}${sentence}\r\n`);
}
