// What a new worktree lacks because git ignores it. `validate-env` reports this, and a failure names it as a likely cause.
import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { isFile, readIfPresent, readJson } from "../../host/files.js";
import { Globs } from "../../host/globs/globs.js";
import { asText, gitOutput } from "../../host/trees/tree.js";
import { linkedWorktreeAround, mainCheckoutOf } from "../../host/trees/worktrees.js";
import type { Lack } from "../../kernel/runs/failure-hints.js";
import { PACKAGE_FOLDERS } from "../../kernel/setup/due.js";
import type { Model } from "../../model/types.js";

const MAX_NAMED = 6;
const DOTENV = /^\.env(\.(local|development|test)(\.local)?)?$/;

/** Whether `package.json` wants packages, and Node would find no folder of them in this repository. */
function awaitsNodeInstall(checkout: string): boolean {
  const manifest = isFile(join(checkout, "package.json"))
    ? readJson<Record<string, object>>(join(checkout, "package.json"))
    : {};
  const wanted = Object.keys({ ...manifest?.dependencies, ...manifest?.devDependencies });
  for (let folder = checkout; wanted.length > 0; folder = posix.dirname(folder)) {
    if (["node_modules", ".pnp.cjs"].some((name) => existsSync(join(folder, name)))) return false;
    if (existsSync(join(folder, ".git")) || folder === "/") return true;
  }
  return false;
}

/** The files of variables and folders of packages that git ignores in the main checkout, and that are missing here. */
function onlyInMain(checkout: string, main: string): string[] {
  const listed = gitOutput(main, ["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"]);
  const paths = (listed ?? []).map((path) => asText(path).replace(/\/$/, ""));
  const isWanted = (path: string): boolean => {
    const name = posix.basename(path);
    // Which of a workspace's packages has a folder of its own differs from one install to the next.
    return DOTENV.test(name) || (PACKAGE_FOLDERS.includes(name) && (path === name || !paths.includes(name)));
  };
  const isLacking = (path: string): boolean =>
    !existsSync(join(checkout, path)) && existsSync(join(checkout, posix.dirname(path)));
  return paths.filter((path) => isWanted(path) && isLacking(path)).slice(0, MAX_NAMED);
}

const namesSetIn = (file: string): string[] =>
  Array.from(
    readIfPresent(file)?.matchAll(/^[ \t]*(?:export[ \t]+)?(\w+)[ \t]*=/gm) ?? [],
    ([, name]) => name as string,
  );

export function lacksOf(checkout: string, { setup }: Pick<Model, "setup">): Lack[] {
  const main = mainCheckoutOf(checkout);
  const inMain = main !== undefined && existsSync(main) ? onlyInMain(checkout, main) : [];
  const names = [...new Set([...inMain, ...(awaitsNodeInstall(checkout) ? ["node_modules"] : [])])];
  const hasIncludes = isFile(join(linkedWorktreeAround(checkout)?.top ?? checkout, ".worktreeinclude"));
  return names.map((name) => {
    const isPackages = PACKAGE_FOLDERS.includes(posix.basename(name));
    const isCovered = isPackages
      ? setup.tasks.length > 0
      : hasIncludes || new Globs(setup.copy).find(name) !== undefined;
    const remedy = isPackages
      ? "Install the packages here. To have that done in each new checkout, add the install's task to setup.tasks."
      : `Copy it. To have that done in each new worktree, add ${JSON.stringify(name)} to setup.copy.`;
    const where = inMain.includes(name) ? `, which ${main} has` : "";
    return {
      kind: isPackages ? "packages" : "variables",
      variables: main !== undefined && isFile(join(main, name)) ? namesSetIn(join(main, name)) : [],
      text: `this checkout has no ${name}${where}. ${isCovered ? "Run: `nixfied setup`" : remedy}`,
    };
  });
}
