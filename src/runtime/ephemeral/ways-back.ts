import { chmodSync, existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { isInside, namesIn, realPathOf } from "../../host/files.js";
import { asText, pathIn, type TreeEntry } from "../../host/trees/tree.js";
import type { Variables } from "../../kernel/variables/environment.js";

/** Links and absolute paths can lead from a copy back to the original, whose code would then run in place of the copy's. */

/** The files in which installers write absolute paths: a virtual environment's, and the shims of pnpm. */
const HOLDS_PATHS =
  /(^|\/)(site-packages\/([^/]*\.(pth|egg-link)|_[^/]*(editable|finder)[^/]*\.py)|node_modules\/\.bin\/[^/]+)$/;
export const PACKAGES_FOLDER = /(^|\/)(node_modules(\/(@[^/]+\/)?[^/.][^/]*)?|\.?venv|vendor|deps)$/;
const MAX_BYTES = 1_000_000;

/** Points a link into the original at the copy instead, so that the run cannot write to the original. */
export function retargetInto(original: string, copy: string): (target: Buffer, link: string) => Buffer {
  return (target, link) => {
    const text = target.toString("utf8");
    if (isInside(text, original))
      return Buffer.concat([Buffer.from(copy), target.subarray(Buffer.byteLength(original))]);
    // It may also get there through another link, or by leaving the project and coming back.
    const path = resolve("/top", dirname(asText(link)), text);
    if (!isAbsolute(text) && isInside(path, "/top") && !text.includes("../top")) return target;
    const real = realPathOf(resolve(original, dirname(asText(link)), text));
    return isInside(real, original) ? Buffer.from(copy + real.slice(original.length)) : target;
  };
}

function scriptFolders(entries: TreeEntry[]): string[] {
  return entries.flatMap(({ path }) => (/(^|\/)pyvenv\.cfg$/.test(path) ? join(dirname(path), "bin") : []));
}

/** Rewrites the original's path in the files that installers made, so that an editable install leads to the copy. */
export function rewriteInstalledPaths(original: string, copy: string, entries: TreeEntry[]): void {
  const scripts = scriptFolders(entries);
  const [from = "", to = ""] = [original, copy].map((path) => Buffer.from(path).toString("latin1"));
  const mention = new RegExp(`${from.replace(/[^\w/]/g, "\\$&")}(?![\\w.-])`, "g");
  for (const { path, kind } of entries) {
    if (kind !== "file" || !(HOLDS_PATHS.test(path) || (scripts.length > 0 && scripts.includes(dirname(path)))))
      continue;
    const file = pathIn(copy, path);
    const entry = statSync(file, { throwIfNoEntry: false });
    const text = entry === undefined || entry.size > MAX_BYTES ? "" : readFileSync(file, "latin1");
    if (entry === undefined || text.includes("\0") || !text.includes(from)) continue;
    chmodSync(file, entry.mode | 0o200);
    writeFileSync(
      file,
      text.replace(mention, () => to),
      "latin1",
    );
    chmodSync(file, entry.mode);
  }
}

/** Warns of each folder of packages that is a link to somewhere outside the copy. */
export function linkWarnings(original: string, copy: string, entries: TreeEntry[]): string[] {
  const links = entries.filter(({ kind, path }) => kind === "link" && PACKAGES_FOLDER.test(path));
  const outward = links.flatMap(({ path }) => {
    const real = realPathOf(join(original, asText(path)));
    // Nothing in the Nix store can be written to, or link back.
    const isOutside = !isInside(real, original) && !isInside(real, copy) && !real.startsWith("/nix/store/");
    return isOutside && existsSync(real) ? { link: asText(path), real } : [];
  });
  const [first] = outward;
  if (first === undefined) return [];
  const more = outward.length > 1 ? ` (and ${outward.length - 1} more)` : "";
  return [
    `${first.link} is a link to ${first.real}${more}, outside the copy. The code there is not the copy's, and is shared with other runs. Install into the checkout itself.`,
  ];
}

/** Warns if the caller's virtual environment is not copied, and has the original installed in it. */
export function virtualEnvWarnings(original: string, copy: string, { VIRTUAL_ENV: folder }: Variables): string[] {
  if (!folder || (isInside(folder, original) && existsSync(copy + folder.slice(original.length)))) return [];
  const files = namesIn(join(folder, "lib")).flatMap((python) => {
    const packages = join(folder, "lib", python, "site-packages");
    return namesIn(packages).map((name) => join(packages, name));
  });
  const editable = files.find((file) => HOLDS_PATHS.test(file) && readFileSync(file, "utf8").includes(original));
  if (editable === undefined) return [];
  return [
    `${editable} leads to ${original}, so Python runs the original's code and not the copy's. Keep the virtual environment in the project, and list it in ephemeral.includeIgnored.`,
  ];
}
