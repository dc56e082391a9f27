import { webcrypto } from "node:crypto";
import type { Socket } from "node:net";
import type { Address, Connect } from "../preset.js";
import { loginFor } from "../urls.js";

export type Query = (sql: string, values?: unknown[]) => Promise<Record<string, unknown>[]>;

export const quoteIdentifier = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** Adapts an open socket for pg, which expects to call `connect` on it. */
function alreadyConnected(socket: Socket): Socket {
  socket.connect = (): Socket => {
    process.nextTick(() => socket.emit("connect"));
    return socket;
  };
  return socket;
}

function tlsFor(url: string | null): false | { rejectUnauthorized: boolean } {
  const mode = url === null ? null : new URL(url).searchParams.get("sslmode");
  return mode === "require" || mode?.startsWith("verify-") ? { rejectUnauthorized: mode !== "require" } : false;
}

/**
 * Imports pg with a fake `navigator`. Without one, as on Node 20, pg tests for Cloudflare by making a Response, which
 * loads all of fetch.
 */
async function loadClient(): Promise<typeof import("pg")> {
  if ("navigator" in globalThis) return import("pg");
  Object.assign(globalThis, { navigator: { userAgent: "Node.js" } });
  return import("pg").finally(() => Reflect.deleteProperty(globalThis, "navigator"));
}

/** Preloads the client and the crypto code that a first login needs. Call it while waiting for something else. */
export async function prepareLogin(): Promise<void> {
  await loadClient();
  const { subtle } = webcrypto;
  const key = await subtle.importKey("raw", Buffer.alloc(1), { name: "HMAC", hash: "SHA-256" }, false, ["sign"]);
  await subtle.sign("HMAC", key, Buffer.alloc(1));
}

export async function withPostgres<Result>(
  connect: Connect,
  address: Address,
  defaults: { user: string; database: string },
  work: (query: Query) => Promise<Result>,
): Promise<Result> {
  const { default: pg } = await loadClient();
  const socket = await connect(address);
  const login = loginFor(address, defaults);
  const client = new pg.Client({
    ...login,
    // The password is a function, so that pg never falls back to the caller's PGPASSWORD or ~/.pgpass.
    password: (): string => {
      if (login.password === "") throw Object.assign(new Error("the server asks for a password"), { code: "28P01" });
      return login.password;
    },
    options: " ",
    ssl: tlsFor(address.url),
    stream: () => alreadyConnected(socket),
  });
  client.on("error", () => undefined); // The pending call rejects with the same error.
  try {
    await client.connect();
    const result = await work(async (sql, values) => (await client.query(sql, values)).rows);
    await client.end();
    return result;
  } finally {
    socket.destroy();
  }
}

const LOGIN_REFUSALS = ["28P01", "28000"];

export const isRefusedByPostgres = (error: unknown): boolean =>
  LOGIN_REFUSALS.includes((error as { code?: string }).code ?? "");

export async function probePostgres(connect: Connect, address: Address, settings: object): Promise<string> {
  const defaults = { user: "postgres", database: "postgres", ...settings };
  await withPostgres(connect, address, defaults, (query) => query("select 1"));
  return "select 1 answered";
}
