// Writes the committed files that are generated from the source. With --check it only says which are out of date.
// A generator is a file in scripts/generators that exports `target`, the path to write, and `generate()`, its text.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { compileFunction } from "node:vm";
import { build } from "esbuild";

const GENERATORS = "scripts/generators";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

/**
 * @param {string} file
 * @returns {Promise<{ target?: string, generate?: () => string | Promise<string> }>}
 */
async function load(file) {
  const { outputFiles } = await build({
    entryPoints: [file],
    bundle: true,
    platform: "node",
    format: "cjs",
    packages: "external",
    // CommonJS has no `import.meta`. A placeholder will do, since the code that needs the built product is never
    // called.
    define: { "import.meta.dirname": '"dist"' },
    write: false,
  });
  const evaluate = compileFunction(`${outputFiles[0]?.text}\nreturn module.exports;`, ["module", "require"]);
  return evaluate({}, createRequire(import.meta.url));
}

const files = readdirSync(GENERATORS).filter((name) => /(?<!\.test)\.(ts|mjs)$/.test(name));
const modules = await Promise.all(files.sort().map((name) => load(join(GENERATORS, name))));

for (const { target, generate } of modules) {
  if (target === undefined || generate === undefined) continue;
  const text = await generate();
  if (existsSync(target) && readFileSync(target, "utf8") === text) continue;
  if (process.argv.includes("--check")) {
    console.error(`ERROR: ${target} is out of date. Run \`npm run generate\` and commit the result.`);
    process.exitCode = 1;
  } else {
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, text);
    console.log(`OK: wrote ${target}`);
  }
}
