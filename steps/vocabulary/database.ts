import assert from "node:assert/strict";
import { Then, When, type DataTable } from "@cucumber/cucumber";
import { queryAt, type Row } from "../../src/harness/query.js";
import { ensure } from "../support/ensure.js";
import type { NixfiedWorld } from "../world.js";
import { expandedRows } from "./output.js";

async function queryService(this: NixfiedWorld, service: string, sql: string): Promise<void> {
  this.rows = await queryAt(service, await this.url(service), this.expand(sql), []);
}

async function queryDatabase(this: NixfiedWorld, sql: string): Promise<void> {
  if (this.slot !== undefined) {
    this.rows = await this.slot.query(this.expand(sql));
    return;
  }
  const { DATABASE_URL: url } = await this.slotVariables();
  ensure(url, "no service exports DATABASE_URL; name the database");
  this.rows = await queryAt("DATABASE_URL", url, this.expand(sql), []);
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
Then("the query returns:", function (this: NixfiedWorld, table: DataTable) {
  const [columns = [], ...expected] = expandedRows(this, table);
  const actual = rowsOf(this).map((row) =>
    columns.map((column) => {
      ensure(Object.hasOwn(row, column), `there is no column "${column}"; there are ${Object.keys(row).join(", ")}`);
      return cellOf(row[column]);
    }),
  );
  assert.deepEqual(actual, expected);
});

Then("the query returns no rows", function (this: NixfiedWorld) {
  assert.deepEqual(rowsOf(this), []);
});
