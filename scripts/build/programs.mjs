// A program is three files: a loader, a core that holds what a plain task needs, and a bundle of all that the core
// imports on demand. Loading one bundle of everything would take a fifth of a short run.
import { chmodSync } from "node:fs";
import { relative, resolve } from "node:path";
import { build } from "esbuild";

const PROGRAMS = ["nixfied", "nixfied-runtime", "nixfied-helper", "nixfied-compile"];

/** Imported on demand, but on the way of a plain task. */
const ALSO_IN_CORE = ["src/cli/commands/run.ts", "src/compiler/load/module.ts", "src/compiler/passes/plain-data.ts"];

/**
 * Sends on-demand imports to the other bundle, and notes which. What both use is in both, so it must keep no state that
 * matters and have no class that is told by `instanceof` alone.
 * @param {Set<string>} modules @returns {import("esbuild").Plugin}
 */
function deferring(modules) {
  return {
    name: "deferring",
    setup(bundler) {
      bundler.onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) => {
        const source = relative(".", resolve(resolveDir, path)).replace(/\.js$/, ".ts");
        if (kind !== "dynamic-import" || ALSO_IN_CORE.includes(source)) return undefined;
        modules.add(source);
        return { path: source, namespace: "deferred" };
      });
      bundler.onLoad({ filter: /./, namespace: "deferred" }, ({ path }) => ({
        contents: `module.exports = loadBundle()[${JSON.stringify(path)}]();`,
      }));
    },
  };
}

/** @param {string} name @param {import("esbuild").BuildOptions} own @returns {Promise<void>} */
async function buildProgram(name, { outdir, ...own }) {
  /** @type {import("esbuild").BuildOptions} */
  const part = {
    ...own,
    format: "cjs",
    banner: { js: "(function (module, require, __dirname, loadBundle) {" },
    footer: { js: "})" },
    define: { ...own.define, "import.meta.dirname": "__dirname" },
    supported: { "dynamic-import": false },
    minifyWhitespace: true,
    minifyIdentifiers: true,
  };
  const modules = new Set();
  const plugins = [...(own.plugins ?? []), deferring(modules)];
  await build({ ...part, plugins, entryPoints: [`src/bin/${name}.ts`], outfile: `${outdir}/${name}.core.cjs` });
  const table = [...modules].sort().map((path) => `"${path}": () => require("./${path}")`);
  const stdin = { contents: `module.exports = { ${table.join(", ")} };`, resolveDir: "." };
  await build({ ...part, stdin, outfile: `${outdir}/${name}.bundle.cjs` });
  await build({
    ...own,
    entryPoints: ["src/bin/loader.ts"],
    outfile: `${outdir}/${name}.cjs`,
    format: "cjs",
    banner: { js: "#!/usr/bin/env node" },
    minifyWhitespace: true,
  });
  chmodSync(`${outdir}/${name}.cjs`, 0o755);
}

/** @param {import("esbuild").BuildOptions} own @returns {Promise<void>} */
export async function buildPrograms(own) {
  await Promise.all(PROGRAMS.map((name) => buildProgram(name, own)));
}
