// Builds dist/. With --bundles-only it needs only esbuild and the bundled libraries, and leaves out the types.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, parse } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { featureCatalog } from "./build/feature-catalog.mjs";
import { bundledVersions, thirdPartyLicences } from "./build/licences.mjs";
import { buildPrograms } from "./build/programs.mjs";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const require = createRequire(import.meta.url);

/**
 * The package's exports that have this condition, each built from the source that its types come from.
 * @param {"default" | "require"} condition @returns {{ in: string, out: string }[]}
 */
const librariesFor = (condition) =>
  Object.values(require("../package.json").exports).flatMap(({ types, [condition]: bundle }) =>
    types && bundle ? { in: types.replace(/^\.\/dist\/types\/(.*)\.d\.ts$/, "$1.ts"), out: parse(bundle).name } : [],
  );

/**
 * Libraries get a file of their own, so that a command parses only those that it uses. The flake reads the same list.
 * @type {Record<string, string>}
 */
const VENDORED = require("./vendored.json");

/** @type {import("esbuild").Plugin} */
const vendored = {
  name: "vendored",
  setup(bundler) {
    bundler.onResolve({ filter: new RegExp(`^(${Object.keys(VENDORED).join("|")})(/|$)`) }, ({ path }) => ({
      path: `./vendor/${path.split("/", path.startsWith("@") ? 2 : 1).join("/")}.cjs`,
      external: true,
    }));
  },
};

/** zod's translations are half of its size, and our messages are in English. @type {import("esbuild").Plugin} */
const withoutTranslations = {
  name: "without-translations",
  setup: (bundler) => bundler.onLoad({ filter: /\/zod\/v4\/locales\/index\.js$/ }, () => ({ contents: "export {};" })),
};

/** Differs whenever the code or a library does, so that no cached asset outlives the passes that made it. */
function buildId() {
  const hash = createHash("sha256").update(readFileSync("package.json"));
  for (const file of readdirSync("src", { recursive: true, encoding: "utf8" }).sort()) {
    if (statSync(join("src", file)).isFile()) hash.update(readFileSync(join("src", file)));
  }
  return hash.digest("hex").slice(0, 16);
}

/** @type {import("esbuild").BuildOptions} */
const common = { bundle: true, platform: "node", target: "node20", logLevel: "warning" };
/** @type {import("esbuild").BuildOptions} */
const own = {
  ...common,
  outdir: "dist",
  sourcemap: true,
  sourcesContent: false,
  packages: "external",
  plugins: [vendored],
  define: {
    NIXFIED_BUILD: JSON.stringify(buildId()),
    NIXFIED_VERSION: JSON.stringify(require("../package.json").version),
  },
};

rmSync("dist", { recursive: true, force: true });
const [, , , ...libraries] = await Promise.all([
  buildPrograms(own),
  build({ ...own, entryPoints: librariesFor("default"), format: "esm", splitting: true }),
  build({
    ...own,
    entryPoints: librariesFor("require"),
    format: "cjs",
    outExtension: { ".js": ".cjs" },
    define: { ...own.define, "import.meta.dirname": "__dirname" },
    // Jest's sandbox has no `import()`.
    supported: { "dynamic-import": false },
    minify: true,
  }),
  ...Object.entries(VENDORED).map(([name, contents]) =>
    build({
      ...common,
      stdin: { contents, resolveDir: "." },
      outfile: `dist/vendor/${name}.cjs`,
      format: "cjs",
      external: ["pg-native", "pg-cloudflare", "cardinal"],
      plugins: [withoutTranslations],
      minify: true,
      metafile: true,
    }),
  ),
]);

const inputs = libraries.flatMap((result) => Object.keys(result.metafile?.inputs ?? {}));
writeFileSync("dist/vendor/LICENSES.txt", thirdPartyLicences(inputs).join("\n\n----\n\n"));
writeFileSync("dist/vendor/versions.json", `${JSON.stringify(bundledVersions(inputs), null, 2)}\n`);
cpSync("nixfied/framework/install/template", "dist/template", { recursive: true });
cpSync("libexec", "dist/libexec", { recursive: true });
execFileSync(process.execPath, ["dist/nixfied-compile.cjs", "--product", "dist"]);
writeFileSync("dist/features.json", JSON.stringify(featureCatalog()));
if (!process.argv.includes("--bundles-only")) {
  execFileSync(process.execPath, [require.resolve("typescript/bin/tsc"), "-p", "tsconfig.types.json"], {
    stdio: "inherit",
  });
}
