// An ESLint rule: among the files and folders of any one folder, imports run one way. Type imports and `import()` count.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";

/** @typedef {Map<string, Set<string>>} Graph From each file or folder to the siblings that it imports. */

const RELATIVE_IMPORT = /(?<=\b(?:from |import |import\()")\.[^"]+(?=")/g;
const isSource = (/** @type {string} */ path) => /(?<!\.test)\.ts$/.test(path);

/**
 * Reduces an import to two siblings: `a/b/c.ts` importing `a/d/e.ts` is `a/b` importing `a/d`.
 * @param {string} file @param {string} specifier @returns {[string, string]}
 */
function siblingsOf(file, specifier) {
  const from = file.split("/");
  const to = join(dirname(file), specifier).replace(/\.js$/, ".ts").split("/");
  const depth = from.findIndex((name, index) => name !== to[index]) + 1 || from.length;
  return [from.slice(0, depth).join("/"), to.slice(0, depth).join("/")];
}

/** @param {string} root @param {string[]} folders @returns {Graph} */
function readGraph(root, folders) {
  /** @type {Graph} */
  const graph = new Map();
  for (const folder of folders) {
    const names = readdirSync(join(root, folder), { recursive: true, encoding: "utf8" });
    for (const file of names.filter(isSource).map((name) => join(folder, name))) {
      for (const specifier of readFileSync(join(root, file), "utf8").match(RELATIVE_IMPORT) ?? []) {
        const [from, to] = siblingsOf(file, specifier);
        graph.set(from, (graph.get(from) ?? new Set()).add(to));
      }
    }
  }
  return graph;
}

/**
 * Finds the shortest chain of imports.
 * @param {Graph} graph @param {string} start @param {string} goal @returns {string[] | undefined}
 */
function chainBetween(graph, start, goal) {
  const chains = new Map([[start, [start]]]);
  for (const [node, chain] of chains)
    for (const next of graph.get(node) ?? []) if (!chains.has(next)) chains.set(next, [...chain, next]);
  return chains.get(goal);
}

/** @param {string} root @param {string[]} folders @returns {import("eslint").Rule.RuleModule} */
export function noImportCircles(root, folders) {
  const graph = readGraph(root, folders);
  return {
    meta: { type: "problem", schema: [] },
    create: (context) => ({
      Program() {
        const { sourceCode, filename } = context;
        for (const { 0: specifier, index } of sourceCode.text.matchAll(RELATIVE_IMPORT)) {
          const [from, to] = siblingsOf(relative(root, filename), specifier);
          const back = chainBetween(graph, to, from);
          if (back === undefined) continue;
          const message = `Import circle: ${[from, ...back].join(" -> ")}. Move what both need below both.`;
          context.report({ loc: sourceCode.getLocFromIndex(index), message });
        }
      },
    }),
  };
}
