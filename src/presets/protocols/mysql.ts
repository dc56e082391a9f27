import type { Address, Connect } from "../preset.js";
import { loginFor } from "../urls.js";
import type { Query } from "./postgres.js";

const ACCESS_DENIED = [1045, 1698];

export const quoteName = (name: string): string => `\`${name.replaceAll("`", "``")}\``;

export async function withMysql<Result>(
  connect: Connect,
  address: Address,
  defaults: { user: string; database: string },
  work: (query: Query) => Promise<Result>,
): Promise<Result> {
  const { default: mysql } = await import("mysql2/promise");
  const socket = await connect(address);
  try {
    // Without TLS, Oracle's server takes a first login only if the password is encrypted with its key.
    const options = { ...loginFor(address, defaults), allowPublicKeyRetrieval: true };
    const connection = await mysql.createConnection({ ...options, stream: socket });
    connection.on("error", () => undefined); // The pending call rejects with the same error.
    const result = await work(async (sql, values) => {
      const [rows] = await connection.query(sql, values);
      return Array.isArray(rows) ? (rows as Record<string, unknown>[]) : [];
    });
    await connection.end();
    return result;
  } finally {
    socket.destroy();
  }
}

export const isRefusedByMysql = (error: unknown): boolean =>
  ACCESS_DENIED.includes((error as { errno?: number }).errno ?? 0);

export async function probeMysql(connect: Connect, address: Address, settings: object): Promise<string> {
  await withMysql(connect, address, { user: "root", database: "", ...settings }, (query) => query("select 1"));
  return "select 1 answered";
}
