// Each program is two files: a bundle of its code, and a small loader that runs the bundle from V8's code cache.
import { chmodSync } from "node:fs";
import { build } from "esbuild";

const PROGRAMS = ["nixfied", "nixfied-runtime", "nixfied-helper", "nixfied-compile", "nixfied-kernel"];

/** @param {string} name @param {import("esbuild").BuildOptions} own @returns {Promise<void>} */
async function buildProgram(name, { outdir, ...own }) {
  await build({
    ...own,
    entryPoints: [`src/bin/${name}.ts`],
    outfile: `${outdir}/${name}.bundle.cjs`,
    format: "cjs",
    // The loader calls this function. It is in the file, so that the positions in the source map stay right.
    banner: { js: "(function (require, __dirname) {" },
    footer: { js: "})" },
    define: { ...own.define, "import.meta.dirname": "__dirname" },
    supported: { "dynamic-import": false },
    minify: true,
  });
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
