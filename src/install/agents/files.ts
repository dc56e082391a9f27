// Puts our part into AGENTS.md and .mcp.json. Every other byte of those files stays as it is.
import { existsSync, readFileSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { applyEdits, findNodeAtLocation, getNodeValue, modify, parseTree, type ParseError } from "jsonc-parser";
import { isInside, readJson, realPathOf } from "../../host/files.js";
import type { Assets } from "../../model/assets.js";
import { shortDigest } from "../../model/names.js";
import { readAssets } from "../../runtime/workspace/assets.js";
import type { Change } from "../changes.js";
import { isPresent } from "../files/user-files.js";
import { commandWords, instructionsFor, type Launch } from "./instructions.js";

export const AGENTS_FILE = "AGENTS.md";
const MCP_FILE = ".mcp.json";
const BEGIN = /^\uFEFF?<!-- nixfied:begin (\w+)\b.*-->[ \t]*$/gm;
const END = /^<!-- nixfied:end -->[ \t]*$/gm;

/** A new worktree has no packages yet, and npx would go to the registry. So the main checkout's program stands in. */
const FIND_PROGRAM =
  'PATH="$PWD/node_modules/.bin:$(git rev-parse --git-common-dir)/../$(git rev-parse --show-prefix)node_modules/.bin:$PATH"';

export interface AgentChanges {
  files: Change[];
  warnings: string[];
}

/** The new text of a file, or why it is left alone. */
type Edit = string | { obstacle: string };

const endOfLineIn = (text: string): string => (text.includes("\r\n") ? "\r\n" : "\n");

/** A formatter may wrap the lines or change the bullets, and that is no edit by hand. */
const digestOf = (body: string): string => shortDigest(body.replace(/[\s*+-]/g, ""));

export function withBlock(text: string, lines: string[]): Edit {
  const eol = endOfLineIn(text);
  const mark = `<!-- nixfied:begin ${digestOf(lines.join(""))} (framework::upgrade renews this block, unless you edit it) -->`;
  const block = [mark, "", ...lines, "", "<!-- nixfied:end -->"].join(eol);
  const [begins, ends] = [[...text.matchAll(BEGIN)], [...text.matchAll(END)]];
  const [[begin], [end]] = [begins, ends];
  if (begin === undefined && end === undefined) {
    if ((text.match(/^ {0,3}```/gm)?.length ?? 0) % 2 === 1)
      return { obstacle: "it ends inside a block of code. Close that" };
    const gap = /^\uFEFF?$|\n\r?\n$/.test(text) ? "" : text.endsWith("\n") ? eol : eol + eol;
    return text + gap + block + eol;
  }
  if (begin === undefined || end === undefined || begins.length + ends.length > 2 || end.index < begin.index)
    return { obstacle: "it must have one nixfied:begin mark, and after it one nixfied:end. Mend or remove them" };
  const digest = digestOf(text.slice(begin.index + begin[0].length, end.index));
  if (digest === digestOf(lines.join(""))) return text;
  if (digest !== begin[1]) return { obstacle: "Nixfied's block was changed by hand. Delete it to get the new one" };
  const start = begin.index + (begin[0].startsWith("\uFEFF") ? 1 : 0);
  return text.slice(0, start) + block + text.slice(end.index + end[0].length);
}

export function withServer(whole: string, entry: object): Edit {
  const bom = whole.startsWith("\uFEFF") ? "\uFEFF" : "";
  const text = whole.slice(bom.length);
  const eol = endOfLineIn(text);
  if (text.trim() === "")
    return `${bom}${JSON.stringify({ mcpServers: { nixfied: entry } }, null, 2)}\n`.replaceAll("\n", eol);
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  if (errors[0] !== undefined)
    return { obstacle: `line ${text.slice(0, errors[0].offset).split("\n").length} is not JSON` };
  const servers = tree && findNodeAtLocation(tree, ["mcpServers"]);
  if (tree?.type !== "object" || (servers !== undefined && servers.type !== "object"))
    return { obstacle: 'it must be an object, with another under "mcpServers"' };
  if ((tree.children ?? []).filter(({ children }) => children?.[0]?.value === "mcpServers").length > 1)
    return { obstacle: 'it has "mcpServers" twice. Merge them' };
  const present = findNodeAtLocation(tree, ["mcpServers", "nixfied"]);
  if (present !== undefined)
    return isDeepStrictEqual({ ...getNodeValue(present) }, entry)
      ? whole
      : { obstacle: 'it has a server "nixfied" of your own' };
  const indent = /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
  const formattingOptions = { eol, insertSpaces: !indent.includes("\t"), tabSize: indent.length };
  // At the front, the entry moves no comma, and so no comment away from the line that it is about.
  return (
    bom +
    applyEdits(text, modify(text, ["mcpServers", "nixfied"], entry, { formattingOptions, getInsertionIndex: () => 0 }))
  );
}

function readExactly(path: string): Edit {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return { obstacle: "it is no file" };
  try {
    const text = new TextDecoder("utf8", { fatal: true, ignoreBOM: true }).decode(readFileSync(path));
    if (!text.includes("\0")) return text;
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
  }
  return { obstacle: "it is not UTF-8. Save it as that" };
}

/** AGENTS.md is often a link to CLAUDE.md. The file that it leads to is changed, and the link stays. */
function changeOf(root: string, name: string, edit: (text: string) => Edit): AgentChanges {
  if (!isPresent(root, name))
    return { files: [{ path: name, action: "created", content: edit("") as string }], warnings: [] };
  const real = realPathOf(join(root, name));
  const before = isInside(real, realPathOf(root))
    ? readExactly(real)
    : { obstacle: "it is a link that leads out of the project" };
  const after = typeof before === "string" ? edit(before) : before;
  if (typeof after !== "string")
    return { files: [{ path: name, action: "kept" }], warnings: [`${name} was not changed: ${after.obstacle}`] };
  const path = relative(realPathOf(root), real);
  return {
    files: [after === before ? { path, action: "current" } : { path, action: "updated", content: after }],
    warnings: [],
  };
}

function launchIn(root: string, isFlake: boolean): Launch {
  const manifest = readJson<Record<string, { nixfied?: string } | undefined>>(join(root, "package.json"));
  const isListed = (manifest?.devDependencies?.nixfied ?? manifest?.dependencies?.nixfied) !== undefined;
  return isFlake ? "flake" : isListed || existsSync(join(root, "node_modules/.bin/nixfied")) ? "npx" : "path";
}

export function blockChanges(root: string, assets: Assets, isFlake: boolean): AgentChanges {
  return changeOf(root, AGENTS_FILE, (text) => withBlock(text, instructionsFor(assets, launchIn(root, isFlake))));
}

export function hasBlock(root: string): boolean {
  const text = readExactly(join(root, AGENTS_FILE));
  return typeof text === "string" && text.search(BEGIN) >= 0;
}

export const assetsOfDraft = (files: Record<string, string>): Assets => readAssets({ files });

export function agentChanges(root: string, assets: Assets, isFlake: boolean): AgentChanges {
  const [command, ...words] = commandWords(assets, launchIn(root, isFlake), "mcp").filter((word) => word !== "--");
  const entry =
    command === "npx"
      ? { command: "sh", args: ["-c", `${FIND_PROGRAM} exec ${words.join(" ")}`] }
      : { command, args: words };
  const changes = [blockChanges(root, assets, isFlake), changeOf(root, MCP_FILE, (text) => withServer(text, entry))];
  return { files: changes.flatMap(({ files }) => files), warnings: changes.flatMap(({ warnings }) => warnings) };
}
