import { readSchemaText } from "../../api/installation.js";
import type { Handler } from "../invocation.js";

/** Prints the JSON Schema, with or without `--json`. */
export const schema: Handler = async ({ terminal }) => {
  await terminal.stdout.write(readSchemaText());
  return 0;
};
