// Folds the coverage files of about a thousand short processes, and the unit tests' coverage, into one file for c8.
// Left to itself c8 would hold them all at once, and count code that one bundle leaves out as having run.
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { eachMapping, TraceMap } from "@jridgewell/trace-mapping";

/** @typedef {import("node:inspector").Profiler.ScriptCoverage} ScriptCoverage */
/** @typedef {{ length: number, tokens: { offset: number, file: string, line: number, ran: boolean }[] }} Bundle */

const FOLD_EVERY_MS = 2000;

/** @param {string} text @returns {number[]} */
const lineStarts = (text) => [0, ...Array.from(text.matchAll(/\n/g), (match) => match.index + 1)];

/** @param {string} path @returns {Bundle} */
function readBundle(path) {
  const code = readFileSync(path, "utf8");
  const starts = lineStarts(code);
  /** @type {Bundle["tokens"]} */
  const tokens = [];
  eachMapping(new TraceMap(readFileSync(`${path}.map`, "utf8")), (mapping) => {
    if (mapping.source === null) return;
    const offset = (starts[mapping.generatedLine - 1] ?? 0) + mapping.generatedColumn;
    tokens.push({ offset, file: resolve(dirname(path), mapping.source), line: mapping.originalLine, ran: false });
  });
  return { length: code.length, tokens };
}

/**
 * Returns 1 for each character that ran, and 0 for the others. Where ranges nest, the innermost decides.
 * @param {ScriptCoverage["functions"]} functions @param {number} length @returns {Uint8Array}
 */
export function charactersRun(functions, length) {
  const ranges = functions.flatMap((entry) => entry.ranges);
  ranges.sort((left, right) => left.startOffset - right.startOffset || right.endOffset - left.endOffset);
  const ran = new Uint8Array(length);
  for (const { startOffset, endOffset, count } of ranges) ran.fill(count > 0 ? 1 : 0, startOffset, endOffset);
  return ran;
}

/**
 * A source file's lines as V8 would report them. A line without code goes with the code above it.
 * @param {string} text @param {Map<number, boolean>} lines @returns {ScriptCoverage["functions"]}
 */
export function asFunctions(text, lines) {
  const starts = lineStarts(text);
  let ran = [...lines.values()].includes(true);
  const missed = starts.flatMap((startOffset, index) => {
    ran = lines.get(index + 1) ?? ran;
    return ran ? [] : [{ startOffset, endOffset: (starts[index + 1] ?? text.length + 1) - 1, count: 0 }];
  });
  const whole = { startOffset: 0, endOffset: text.length, count: 1 };
  return [{ functionName: "", isBlockCoverage: true, ranges: [whole, ...missed] }];
}

export class CoverageCollector {
  /** For NODE_V8_COVERAGE. */
  folder = mkdtempSync(join(tmpdir(), "nixfied-coverage-"));
  /** @type {Map<string, Bundle>} */
  #bundles = new Map();
  #timer = setInterval(() => this.#fold(), FOLD_EVERY_MS);

  /** @param {string} installed the folder of an installed package, whose bundles are copies of those in dist/ */
  constructor(installed) {
    chmodSync(this.folder, 0o1733); // Some scenarios run the command as another user.
    for (const map of readdirSync("dist").filter((name) => name.endsWith("js.map"))) {
      const path = join("dist", map.slice(0, -".map".length));
      const bundle = readBundle(resolve(path));
      this.#bundles.set(pathToFileURL(path).href, bundle);
      this.#bundles.set(pathToFileURL(join(installed, path)).href, bundle);
    }
  }

  /** @returns {void} */
  #fold() {
    for (const name of readdirSync(this.folder)) {
      /** @type {ScriptCoverage[]} */
      let scripts;
      try {
        scripts = JSON.parse(readFileSync(join(this.folder, name), "utf8")).result;
      } catch {
        continue; // Still being written.
      }
      rmSync(join(this.folder, name));
      for (const { url, functions } of scripts) {
        const bundle = this.#bundles.get(url);
        if (bundle === undefined) continue;
        const ran = charactersRun(functions, bundle.length);
        for (const token of bundle.tokens) token.ran ||= ran[token.offset] === 1;
      }
    }
  }

  /** @param {string} lcovFile the unit tests' coverage @param {string} target c8's folder @returns {void} */
  finish(lcovFile, target) {
    clearInterval(this.#timer);
    this.#fold();
    rmSync(this.folder, { recursive: true });
    /** @type {Map<string, Map<number, boolean>>} */
    const files = new Map();
    /** @type {(file: string, line: number, ran: boolean) => void} */
    const note = (file, line, ran) => {
      const lines = files.get(file) ?? new Map();
      files.set(file, lines.set(line, ran || lines.get(line) === true));
    };
    for (const { tokens } of this.#bundles.values()) for (const { file, line, ran } of tokens) note(file, line, ran);
    for (const record of existsSync(lcovFile) ? readFileSync(lcovFile, "utf8").split("end_of_record") : []) {
      const file = resolve(/^SF:(.*)$/m.exec(record)?.[1] ?? "");
      for (const [, line, count] of record.matchAll(/^DA:(\d+),(\d+)/gm)) note(file, Number(line), count !== "0");
    }
    const result = [...files]
      .filter(([file]) => existsSync(file))
      .map(([file, lines]) => ({
        scriptId: "0",
        url: pathToFileURL(file).href,
        functions: asFunctions(readFileSync(file, "utf8"), lines),
      }));
    mkdirSync(target, { recursive: true });
    writeFileSync(join(target, "lines.json"), JSON.stringify({ result }));
  }
}
