// A command such as `go run .` or `python3 app.py` starts a server only if the project's code listens.
import { dirname } from "node:path";
import type { Repository } from "../files/repository.js";
import type { Framework } from "./frameworks.js";
import { PORT_VARIABLE, type NodeServer } from "./node-servers.js";

const NOT_THE_SERVER =
  /(^|\/)(tests?|spec|e2e|_?examples?|docs|tools|scripts|testdata|fixtures)\/|_test\.\w+$|(^|\/)(test_|conftest)/;
const MAX_FILES = 400;

/** Reads a folder's code for where it listens. Undefined if it does not. */
export function listenerIn(
  repository: Repository,
  folder: string,
  code: NonNullable<Framework["code"]>,
): NodeServer | undefined {
  const texts = repository.files
    .filter((file) => code.files.test(file) && !NOT_THE_SERVER.test(file))
    .filter((file) => folder === "." || `${dirname(file)}/`.startsWith(`${folder}/`))
    .slice(0, MAX_FILES)
    .map((file) => repository.peek(file));
  const listening = texts.filter((text) => code.listens.test(text));
  if (listening.length === 0) return undefined;
  const all = [...listening, ...texts].join("\n");
  const variable = Array.from(all.matchAll(/["'](\w*PORT)\b/g), ([, name]) => name as string).find((name) =>
    PORT_VARIABLE.test(name),
  );
  const fallback = variable && new RegExp(`\\b${variable}\\b[^\\n]{0,40}?\\b(\\d{4,5})\\b`).exec(all)?.[1];
  const literal = /["'](?:[\d.]*|localhost):(\d{4,5})["']|\b(?:port ?:?= ?"?|["'], )(\d{4,5})\b/i.exec(
    listening.join("\n"),
  );
  return {
    code: "",
    variable,
    port: Number(fallback || (literal?.[1] ?? literal?.[2])) || undefined,
    isFixed: variable === undefined,
  };
}
