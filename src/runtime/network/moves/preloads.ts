// The preloads are copied into the state folder, because a task such as `npm ci` deletes this package while they are in
// use. The ports lie beside them and not in a variable, because tools such as turbo pass on only variables that they know.
import { existsSync, mkdirSync, mkdtempSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { makePrivateFolder, removeTree } from "../../../host/files.js";
import { additionsFor, FOLDER_PREFIX, PRELOADS, PROGRAMS_OF } from "../../../kernel/network/moves.js";
import { shortDigest } from "../../../model/names.js";
import { shellQuote } from "../../../model/shell-quote.js";
import { readProductFile } from "../../product.js";
import { preloadsDirOf } from "../../state/paths.js";
import type { NetworkLayout } from "../layout.js";

/** A script that stands in for a program, puts the preload back into the variables that the command set, and runs it. */
function launcherOf(program: string, folder: string): string {
  const additions = additionsFor(folder).filter(({ variable }) => PROGRAMS_OF[variable]?.includes(program));
  const own = shellQuote(`:${folder}/bin:`);
  return [
    "#!/bin/sh",
    ...additions.map(
      ({ variable, text, separator }) =>
        `case \${${variable}-} in *${shellQuote(text)}*) ;; *) export ${variable}=${shellQuote(text)}"\${${variable}:+${separator}$${variable}}" ;; esac`,
    ),
    "path=:$PATH:",
    `case $path in *${own}*) path=\${path%%${own}*}:\${path#*${own}} ;; esac`,
    "path=${path#:}",
    `PATH=\${path%:} exec ${program} "$@"`,
    "",
  ].join("\n");
}

/** Gives the folder with the preloads for a slot's ports, and makes it if it is missing. */
export function preloadFolderFor(stateRoot: string, layout: NetworkLayout): string {
  const endpoints = [...Object.values(layout.services).flat(), ...layout.tasks];
  const files: Record<string, string> = {
    ...Object.fromEntries(
      Object.values(PRELOADS).map((name) => [name, readProductFile(`libexec/moved-listeners/${name}`)]),
    ),
    ports: endpoints.flatMap(({ port, usualPorts }) => usualPorts.map((usual) => `${usual} ${port}\n`)).join(""),
    names: layout.names.map((name) => `${name}\n`).join(""),
    // Node would otherwise look for one in every folder above, and fail on one that is damaged.
    "package.json": "{}\n",
    __pycache__: "This file keeps Python from writing into a folder that slots share.\n",
  };
  const folder = join(preloadsDirOf(stateRoot), FOLDER_PREFIX + shortDigest(JSON.stringify([files, stateRoot])));
  if (existsSync(folder)) return folder;
  const draft = mkdtempSync(join(makePrivateFolder(dirname(folder)), ".draft-"));
  try {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(draft, name), text, { flush: true });
    mkdirSync(join(draft, "bin"));
    for (const program of new Set(Object.values(PROGRAMS_OF).flat()))
      writeFileSync(join(draft, "bin", program), launcherOf(program, folder), { mode: 0o700, flush: true });
    renameSync(draft, folder);
  } catch (error) {
    removeTree(draft);
    // Another command may have made the same folder at the same moment.
    if (!existsSync(folder)) throw error;
  }
  return folder;
}
