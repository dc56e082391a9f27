import { join } from "node:path";
import { findProgram, pathFolders } from "../host/programs.js";
import { shellQuote } from "../model/shell-quote.js";
import { product } from "../runtime/product.js";
import { findPackage } from "../runtime/services/sources/binaries.js";
import { isPresent } from "./files/user-files.js";

const OTHER_LANGUAGE = ["pyproject.toml", "manage.py", "Gemfile", "mix.exs", "composer.json", "go.mod"];

/** The words that start Nixfied in a project. Without a copy in the project, npx would look for one in the registry. */
export function launcherOf(root: string): string {
  if (findPackage("nixfied", root) !== undefined) return "npx nixfied";
  // npx puts a folder on PATH for this one command.
  const lasting = pathFolders().filter((folder) => !/\/(_npx|node_modules\/\.bin)(\/|$)/.test(folder));
  if (findProgram(["nixfied"], lasting) !== undefined) return "nixfied";
  const isOfNode = isPresent(root, "package.json") && !OTHER_LANGUAGE.some((file) => isPresent(root, file));
  return isOfNode ? "npx nixfied" : `node ${shellQuote(join(product.folder, "nixfied.cjs"))}`;
}
