import { readProductFile } from "../../runtime/product.js";
import type { Handler } from "../invocation.js";

/** Prints the JSON Schema, with or without `--json`. */
export const schema: Handler = async ({ terminal }) => {
  await terminal.stdout.write(readProductFile("schema.json"));
  return 0;
};
