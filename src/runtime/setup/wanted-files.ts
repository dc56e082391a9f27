import { lstatSync } from "node:fs";
import { join, posix } from "node:path";
import { isFile, orMissing } from "../../host/files.js";
import { Globs } from "../../host/globs/globs.js";
import { listMatches } from "../../host/globs/list-matches.js";
import { GitIgnored } from "../../host/trees/git-ignored.js";
import { asText, gitOutput } from "../../host/trees/tree.js";
import { INCLUDE_FILE, type CopySource } from "./copy-source.js";

/** A pattern such as `.env` is not meant for the packages' own files, unless it names their folder. */
const PACKAGES = ["node_modules", ".venv"];

type Source = CopySource & { from: string };

/** Git matches the patterns, since they are written as in `.gitignore`. It stops at another checkout by itself. */
function included({ from, to, includes }: Source): string[] {
  if (includes.length === 0) return [];
  const own = join(to, INCLUDE_FILE);
  const lists = [`--exclude-per-directory=${INCLUDE_FILE}`, ...(isFile(own) ? [`--exclude-from=${own}`] : [])];
  const listed = gitOutput(from, ["ls-files", "-z", "--others", "--ignored", ...lists]) ?? [];
  const patterns = includes.join("\n").replace(/^[#!].*/gm, "");
  const unnamed = PACKAGES.filter((name) => !patterns.includes(name));
  return listed.map(asText).filter((path) => !path.split("/").some((part) => unnamed.includes(part)));
}

async function matched({ from, project, globs }: Source, stateRoot: string): Promise<string[]> {
  const { paths } = await listMatches(join(from, project), new Globs(globs), { followsLinks: false, skips: stateRoot });
  return [...paths].map((path) => posix.join(project, path));
}

/** Lists the main checkout's ignored files and links that `setup.copy` or `.worktreeinclude` names, from its top. */
export async function wantedFiles(source: Source, stateRoot: string): Promise<string[]> {
  const named = [...new Set([...(await matched(source, stateRoot)), ...included(source)])];
  const files = named.filter((path) => {
    const entry = orMissing(() => lstatSync(join(source.from, path)));
    return (entry?.isFile() || entry?.isSymbolicLink()) && !join(source.from, path).startsWith(`${stateRoot}/`);
  });
  return [...(await new GitIgnored(source.from).among(files))].sort();
}
