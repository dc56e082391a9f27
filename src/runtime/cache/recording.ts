import { lstatSync } from "node:fs";
import { join } from "node:path";
import type { GitIgnored } from "../../host/trees/git-ignored.js";
import { Globs } from "../../host/globs/globs.js";
import { judgeOutputs } from "../../kernel/cache/outputs.js";
import { foldersAbove } from "../../kernel/files/folders.js";
import { mapValues } from "../../model/names.js";
import type { Workspace } from "../workspace/workspace.js";
import type { Header, Output } from "./entry.js";
import type { Ledger } from "./history.js";
import { stampsOf, watchInputs } from "./input-changes.js";
import type { InputRequest, Inputs } from "./inputs.js";
import { scanOutputs, type OutputPlace, type OutputScan } from "./outputs.js";
import { isDisowned, watchSideFiles } from "./side-files.js";
import type { Writer } from "./writers.js";

const MAX_SIDE_FILES = 200;

export interface RecordingRequest {
  workspace: Workspace;
  taskId: string;
  ledger: Ledger;
  inputs: InputRequest;
  outputs: OutputPlace;
  ignored: GitIgnored;
  writer: Writer;
}

/** What a unit did to the checkout while it ran. */
export interface Recorded {
  ledger: Ledger;
  /** Its inputs as it found them. */
  inputs: Inputs;
  files: Pick<Header, "written" | "folders" | "required" | "removed" | "sideFiles" | "needsSideFiles">;
  /** True if the result may rest on files of unknown origin, so that it serves this checkout only. */
  isLocal: boolean;
  /** Why the result cannot be stored, if it cannot. */
  obstacle: string | undefined;
  newSideFiles: string[];
  unmatchedOutputs: string[];
}

function madeFolders(root: string, written: Output[], before: OutputScan, after: OutputScan): Header["folders"] {
  const folders = new Set(
    written.flatMap(({ kind, path }) => [...(kind === "folder" ? [path] : []), ...foldersAbove(path)]),
  );
  return [...folders]
    .filter((folder) => before.folders.get(folder) !== after.folders.get(folder))
    .map((folder) => [folder, lstatSync(join(root, folder)).mode & 0o777]);
}

/**
 * Finds the changed files that git does not ignore, under a glob whose other changed files it does. A build seldom writes
 * both kinds to one place, so the user may have saved these while it ran.
 */
async function unignoredAmongIgnored(
  request: RecordingRequest,
  before: OutputScan,
  after: OutputScan,
): Promise<Set<string>> {
  const { globs } = request.outputs;
  const changed = [...after.files].flatMap(([path, { stamp }]) =>
    before.files.get(path)?.stamp !== stamp && !after.folders.has(path) ? path : [],
  );
  const ignored = await request.ignored.among(changed.length > 1 ? changed : []);
  const withIgnored = new Set(Array.from(ignored, (path) => globs.find(path)));
  return new Set(changed.filter((path) => !ignored.has(path) && withIgnored.has(globs.find(path))));
}

/** Looks at the checkout just before a unit runs, and returns a function that says afterwards what the unit did. */
export async function beginRecording(request: RecordingRequest): Promise<() => Promise<Recorded>> {
  const { workspace, taskId, ledger, outputs, ignored, writer } = request;
  const { root, globs, signal } = outputs;
  const outputsOf = mapValues(workspace.assets.model.tasks, (task) => new Globs(task.outputs));
  const allOutputs = Object.values(outputsOf).filter(({ positive }) => positive.length > 0);
  const inputs = await watchInputs(request.inputs, globs, ignored);
  const before = await scanOutputs(outputs, ledger.made.keys());
  const sideFilesSince = await watchSideFiles({ context: workspace.context, ignored, outputs: allOutputs, signal });

  return async () => {
    const after = await scanOutputs(outputs, ledger.made.keys(), before);
    const met = writer.met(Object.keys(outputsOf));
    const oddOnes = await unignoredAmongIgnored(request, before, after);
    const isContested = (path: string): boolean =>
      oddOnes.has(path) || met.some((id) => outputsOf[id]?.find(path) !== undefined);
    const { changes, ownership } = judgeOutputs(before, after, ledger, isContested);
    const inputChanges = await inputs.finish(isContested);
    // The key already says how these files are, and the run has not changed them.
    const inKey = new Set(inputChanges.after.paths);
    const outsideKey = (signatures: Map<string, string>): [string, string][] =>
      [...signatures].filter(([path]) => !inKey.has(path));
    const written = outsideKey(changes.written).map(([path]): Output => {
      const { kind, mode, bytes, content } = after.states.get(path) as Omit<Output, "path">;
      return { path, kind, mode, bytes, content };
    });
    const kept = outsideKey(changes.kept);
    const mayHaveRead = [...inputChanges.ownFromBefore].filter(([path]) => !after.files.has(path));

    const side = await sideFilesSince();
    const newSideFiles = side.changed.filter((path) => !isDisowned(globs, path));
    const known = [...new Set([...newSideFiles, ...ledger.sideFiles])].filter((path) => globs.find(path) === undefined);
    const sideFiles = [...(await stampsOf(root, known, signal))]
      .filter(([path]) => !isDisowned(globs, path))
      .slice(0, MAX_SIDE_FILES);
    // A tool that finds its own record may skip work, and then what it wrote is only a part of the result.
    const needsSideFiles = globs.positive.length > 0 && sideFiles.some(([path]) => side.wasThere(path));

    const repository = [...after.repositories].find(([path, identity]) => before.repositories.get(path) !== identity);
    const obstacles = [
      met.includes(taskId) && globs.positive.length > 0 && "the same task ran in this checkout at the same time",
      !inputChanges.areUnchanged && inputChanges.describe(),
      repository !== undefined && `it made ${repository[0]}, and a repository is never stored`,
    ];
    return {
      ledger: {
        ...ledger,
        ...ownership,
        notInputs: inputChanges.after.own,
        sideFiles: sideFiles.map(([path]) => path),
      },
      inputs: inputs.before,
      files: {
        written,
        folders: madeFolders(root, written, before, after),
        required: [...outsideKey(changes.rewritten), ...kept, ...mayHaveRead],
        removed: changes.removed,
        sideFiles,
        needsSideFiles,
      },
      isLocal:
        kept.length + mayHaveRead.length > 0 || needsSideFiles || (written.length === 0 && after.unmatched.length > 0),
      obstacle: obstacles.find((obstacle) => obstacle !== false),
      newSideFiles,
      unmatchedOutputs: after.unmatched,
    };
  };
}
