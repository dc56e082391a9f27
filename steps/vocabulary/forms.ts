import { readFileSync } from "node:fs";
import { basename, dirname, extname } from "node:path";
import { When, type DataTable } from "@cucumber/cucumber";
import { isFile, namesIn } from "../../src/host/files.js";
import { tail, type Stream } from "../support/command.js";
import { ensure } from "../support/ensure.js";
import { escapedForPattern } from "../support/json.js";
import { seenBy } from "../support/seen.js";
import type { NixfiedWorld } from "../world.js";
import { mailTextOf } from "./mail.js";
import { addressOf, responseOf, send, type Body } from "./requests.js";

const SHOWN_FILES = 20;

/** The types that an application is likely to check an upload for. */
const FILE_TYPES: Record<string, string> = {
  ...Object.fromEntries(["png", "jpeg", "gif", "webp", "avif"].map((type) => [`.${type}`, `image/${type}`])),
  ...Object.fromEntries(["json", "pdf", "zip", "xml"].map((type) => [`.${type}`, `application/${type}`])),
  ".jpg": "image/jpeg",
  ".svg": "image/svg+xml",
  ".txt": "text/plain",
  ".csv": "text/csv",
  ".html": "text/html",
};

function uploadOf(world: NixfiedWorld, name: string): File {
  const path = world.path(name);
  const others = isFile(path) ? [] : namesIn(dirname(path)).slice(0, SHOWN_FILES);
  ensure(
    isFile(path),
    `there is no file ${path}. Its folder has: ${others.join(", ") || "nothing"}. For a value that begins with @, write @@.`,
  );
  return new File([readFileSync(path)], basename(path), { type: FILE_TYPES[extname(path).toLowerCase()] });
}

/** Whether a cell names a file is decided before its placeholders are filled in, so that their values stay text. */
async function bodyOf(world: NixfiedWorld, table: DataTable): Promise<Body> {
  const fields = table.raw().map(([name = "", value, ...extra]): [string, string | File] => {
    ensure(
      value !== undefined && extra.length === 0,
      "each row of a form has two cells: a field's name, and its value",
    );
    const isUpload = /^@(?!@)/.test(value);
    return [world.expand(name), isUpload ? uploadOf(world, value.slice(1)) : world.expand(value.replace(/^@@/, "@"))];
  });
  const isMultipart =
    fields.some(([, value]) => typeof value !== "string") ||
    world.requestHeaders.get("content-type")?.startsWith("multipart/");
  const form = isMultipart ? new FormData() : new URLSearchParams();
  for (const [name, value] of fields) form.append(name, value as string);
  const encoded = new Response(form);
  const type = isMultipart ? (encoded.headers.get("content-type") as string) : "application/x-www-form-urlencoded";
  return { bytes: Buffer.from(await encoded.arrayBuffer()), type, isForm: true };
}

When(
  "I submit the form to {text} on {text}( with):",
  async function (this: NixfiedWorld, path: string, service: string, table: DataTable) {
    await send(this, { ...(await addressOf(this, path, service)), method: "POST", body: await bodyOf(this, table) });
  },
);

/** Keeps the pattern's first group, or the whole match if it has none. */
function rememberMatch(world: NixfiedWorld, pattern: string, name: string, what: string, text: string): void {
  const literal = (placeholder: string): string => escapedForPattern(world.expand(placeholder));
  const match = new RegExp(pattern.replace(/\{\{[a-z][\w -]*\}\}/g, literal), "m").exec(text);
  const value = match?.[match.length > 1 ? 1 : 0];
  ensure(value, `\`${pattern}\` matches nothing in ${what}:\n${tail(text)}`);
  world.remembered.set(name, value);
}

When("I remember the match of {code} as {text}", function (this: NixfiedWorld, pattern: string, name: string) {
  const { what, text } = seenBy(this).latest ?? { what: "the output", text: this.current?.text("output") };
  ensure(text !== undefined, "there has been no response, mail or command yet");
  rememberMatch(this, pattern, name, what, text);
});

When(
  "I remember the match of {code} in the response as {text}",
  function (this: NixfiedWorld, pattern: string, name: string) {
    rememberMatch(this, pattern, name, "the response", responseOf(this).body);
  },
);

When(
  "I remember the match of {code} in that mail as {text}",
  function (this: NixfiedWorld, pattern: string, name: string) {
    rememberMatch(this, pattern, name, "that mail", mailTextOf(this));
  },
);

When(
  "I remember the match of {code} in {stream} as {text}",
  function (this: NixfiedWorld, pattern: string, stream: Stream, name: string) {
    rememberMatch(this, pattern, name, stream, this.last.text(stream));
  },
);
