// V8 takes time for each function of a script, even one that never runs. So a program's code comes in two parts: what a
// plain task loads, and the rest, which is loaded when something of it is first imported. No module is in both.
import { relative, resolve } from "node:path";
import { build } from "esbuild";

/** @typedef {import("esbuild").BuildOptions} Options */
/** @typedef {import("esbuild").Plugin} Plugin */

/** These are imported on demand, but on the way of a plain task. */
const ALSO_IN_FIRST = ["src/cli/commands/run.ts", "src/compiler/load/module.ts", "src/compiler/passes/plain-data.ts"];

/** @param {import("esbuild").OnResolveArgs} args @returns {string} */
const sourceOf = ({ resolveDir, path }) => relative(".", resolve(resolveDir, path)).replace(/\.js$/, ".ts");

/** Code for an object with a function for each module, which loads it. @param {Iterable<string>} modules @returns {string} */
const tableOf = (modules) => `{ ${[...modules].sort().map((path) => `"${path}": () => require("./${path}")`)} }`;

/**
 * Finds the modules of the first part, and those of the rest that they import.
 * @param {string} entry @param {Options} options @returns {Promise<{ first: Set<string>, wanted: string[] }>}
 */
async function sortModules(entry, options) {
  const { inputs } = (await build({ ...options, entryPoints: [entry], write: false, metafile: true })).metafile;
  const [first, onDemand] = [new Set([entry]), new Set()];
  for (const module of first) {
    for (const { path, kind } of inputs[module]?.imports.filter(({ external }) => !external) ?? [])
      (kind === "dynamic-import" && !ALSO_IN_FIRST.includes(path) ? onDemand : first).add(path);
  }
  return { first, wanted: [...onDemand].filter((path) => !first.has(path)) };
}

/** Leaves the first part's modules out, and notes in `shared` which are used. @param {Set<string>} first @param {Set<string>} shared @returns {Plugin} */
const importFromFirst = (first, shared) => ({
  name: "import-from-first",
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, (args) =>
      first.has(sourceOf(args)) && shared.add(sourceOf(args)) ? { path: sourceOf(args), external: true } : undefined,
    );
  },
});

/** Sends imports of the `wanted` modules to `loadRest`, which the loader gives. @param {string[]} wanted @param {Set<string>} shared @returns {Plugin} */
const importFromRest = (wanted, shared) => ({
  name: "import-from-rest",
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, (args) =>
      wanted.includes(sourceOf(args)) ? { path: sourceOf(args), namespace: "rest" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "rest" }, ({ path }) => ({
      contents: `module.exports = loadRest("${path}", require("shared"));`,
    }));
    bundler.onResolve({ filter: /^shared$/ }, ({ path }) => ({ path, namespace: "shared" }));
    bundler.onLoad({ filter: /./, namespace: "shared" }, () => ({
      contents: `module.exports = ${tableOf(shared)};`,
      resolveDir: ".",
    }));
  },
});

/** Writes `<stem>.bundle.cjs` and `<stem>.rest.cjs`. @param {string} entry @param {string} stem @param {Options} options @returns {Promise<void>} */
export async function buildInTwoParts(entry, stem, { plugins = [], ...options }) {
  const outfile = `${stem}.bundle.cjs`;
  const { first, wanted } = await sortModules(entry, { ...options, plugins, outfile, minify: false, sourcemap: false });
  const shared = new Set();
  await build({
    ...options,
    stdin: { contents: `module.exports = ${tableOf(wanted)};`, resolveDir: "." },
    plugins: [importFromFirst(first, shared), ...plugins],
    outfile: `${stem}.rest.cjs`,
  });
  await build({ ...options, entryPoints: [entry], plugins: [importFromRest(wanted, shared), ...plugins], outfile });
}
