import { asNixfiedError, NixfiedError } from "../api/error.js";
import { codedError } from "../model/errors.js";

export type Row = Record<string, unknown>;
type Driver = (url: string, sql: string, values: unknown[]) => Promise<Row[]>;

export type Sql = (sql: string, values?: unknown[]) => Promise<Row[]>;

/** Opens a connection to PostgreSQL, runs `work`, and closes the connection. */
export async function withPostgresAt<Result>(url: string, work: (sql: Sql) => Promise<Result>): Promise<Result> {
  const { default: pg } = await import("pg");
  const client = new pg.Client(url);
  client.on("error", () => undefined); // The pending call rejects with the same error.
  await client.connect();
  try {
    // Several statements give several results.
    return await work(async (sql, values) => [await client.query<Row>(sql, values)].flat().at(-1)?.rows ?? []);
  } finally {
    await client.end();
  }
}

const postgres: Driver = (url, sql, values) => withPostgresAt(url, (run) => run(sql, values));

const mysql: Driver = async (url, sql, values) => {
  const { default: mysql } = await import("mysql2/promise");
  const connection = await mysql.createConnection({ uri: url, multipleStatements: true });
  try {
    const [result, fields] = await connection.query(sql, values);
    const areSeveral = fields?.some((field) => field === undefined || Array.isArray(field));
    const rows: unknown = areSeveral ? (result as unknown[]).at(-1) : result;
    return Array.isArray(rows) ? (rows as Row[]) : [];
  } finally {
    await connection.end();
  }
};

const DRIVERS: Record<string, Driver> = { postgres, postgresql: postgres, mysql, mariadb: mysql };

const driverFor = (url: string | null): Driver | undefined => DRIVERS[url?.split(":")[0] ?? ""];

export const isDatabase = (url: string | null): boolean => driverFor(url) !== undefined;

/** Runs SQL on a new connection, and returns the rows of the last statement. */
export async function queryAt(service: string, url: string, sql: string, values: unknown[]): Promise<Row[]> {
  const driver = driverFor(url);
  if (driver === undefined) throw new NixfiedError(`service "${service}" is neither PostgreSQL nor MySQL`, 2);
  return driver(url, sql, values).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ECONNREFUSED") throw error;
    const advice = `service "${service}" is not running. Start it, or list it under "services". If a fault has hit it, heal that.`;
    throw asNixfiedError(codedError("service-not-running", advice));
  });
}
