import { When, type DataTable } from "@cucumber/cucumber";
import { queryAt, type Row } from "../../src/harness/query.js";
import { tail } from "../support/command.js";
import { ensure } from "../support/ensure.js";
import { meetsAsText } from "../support/json.js";
import { seenBy } from "../support/seen.js";
import type { NixfiedWorld } from "../world.js";
import { check } from "./checks.js";
import { checkService } from "./endpoints.js";
import { expandedRows } from "./output.js";

const OF_ROWS = { of: "rows" } as const;

function query(world: NixfiedWorld, sql: string, run: (text: string) => Promise<Row[]>): Promise<void> {
  const seen = seenBy(world);
  const text = world.expand(sql);
  ensure(
    !/^\s*(begin|start transaction)\b[^;]*;?\s*$/i.test(text),
    "each query has a connection of its own, so write the whole transaction in one step",
  );
  const ask = async (): Promise<Row[]> => {
    try {
      const rows = await run(text);
      seen.note(`> ${text}\n< ${tail(rows.map((row) => JSON.stringify(row)).join("\n< ") || "no rows")}`);
      return rows;
    } catch (error) {
      seen.note(`> ${text}\n< ${(error as Error).message}`);
      throw error;
    }
  };
  return seen.fetch("rows", ask, (rows) => (world.rows = rows));
}

async function queryService(this: NixfiedWorld, service: string, sql: string): Promise<void> {
  checkService(this, service);
  const url = await this.url(service);
  await query(this, sql, (text) => queryAt(service, url, text, []));
}

async function queryDatabase(this: NixfiedWorld, sql: string): Promise<void> {
  const { slot } = this;
  if (slot !== undefined) return query(this, sql, (text) => slot.query(text));
  const { DATABASE_URL: url } = await this.slotVariables();
  ensure(url, "no service exports DATABASE_URL; name the database");
  await query(this, sql, (text) => queryAt("DATABASE_URL", url, text, []));
}

function rowsOf({ rows }: NixfiedWorld): Row[] {
  ensure(rows, "no query has run yet");
  return rows;
}

/** Formats a value as a table cell. NULL is an empty cell. */
function cellOf(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  return typeof value === "object" && value !== null ? JSON.stringify(value) : String(value ?? "");
}

When("I query the database with {code}", queryDatabase);
When("I query the database with:", queryDatabase);
When("I query the database {text} with {code}", queryService);
When("I query the database {text} with:", queryService);

// The table must list every row, in order. Columns that it leaves out are not compared.
check("the query returns:", OF_ROWS, function (table: DataTable) {
  const [columns = [], ...expected] = expandedRows(this, table);
  const actual = rowsOf(this).map((row) =>
    columns.map((column) => {
      ensure(Object.hasOwn(row, column), `there is no column "${column}"; there are ${Object.keys(row).join(", ")}`);
      return cellOf(row[column]);
    }),
  );
  const isMet = (row: string[], at: number): boolean =>
    row.every((cell, column) => meetsAsText(cell, expected[at]?.[column] ?? ""));
  const shown = (rows: string[][]): string =>
    tail([columns, ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n"));
  ensure(
    actual.length === expected.length && actual.every(isMet),
    `expected:\n${shown(expected)}\ngot:\n${shown(actual)}`,
  );
});

check("the query returns no rows", OF_ROWS, function () {
  ensure(rowsOf(this).length === 0, `expected no rows, got:\n${tail(JSON.stringify(rowsOf(this)))}`);
});

When("I remember the column {text} as {text}", function (this: NixfiedWorld, column: string, name: string) {
  const [row = {}, other] = rowsOf(this);
  ensure(
    other === undefined && cellOf(row[column]) !== "",
    `expected one row with a value in "${column}", got:\n${tail(JSON.stringify(rowsOf(this)))}`,
  );
  this.remembered.set(name, cellOf(row[column]));
});
