import type { Repository } from "../files/repository.js";

export interface Process {
  name: string;
  file: string;
  script: string;
}

/** Reads the processes of the Procfile, preferring `Procfile.dev` or `Procfile.local` to the one for deployment. */
export function readProcfile(repository: Repository): Process[] {
  const file = ["Procfile.dev", "Procfile.local", "Procfile"].find((name) => repository.has(name));
  if (file === undefined) return [];
  return (repository.read(file) ?? "").split(/\r?\n/).flatMap((line, at) => {
    const [, name, script = ""] = /^([\w-]+):\s*(\S.*)$/.exec(line) ?? [];
    if (name !== undefined) return { name, file, script };
    if (!/^\s*(#|$)/.test(line))
      repository.notes.warn(`${file}:${at + 1}`, "not of the form name: command. The other lines were used");
    return [];
  });
}
