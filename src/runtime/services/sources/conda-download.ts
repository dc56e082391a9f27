import { spawn } from "node:child_process";
import { existsSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { makePrivateFolder, namesIn, readJson, removeFile, removeTree } from "../../../host/files.js";
import { tryLock } from "../../../host/processes/lock.js";
import { bash } from "../../../host/bash.js";
import { findProgram, isProgram, pathFolders } from "../../../host/programs.js";
import { randomHex } from "../../../host/random.js";
import { exitOf } from "../../../host/processes/spawn.js";
import { until } from "../../../host/wait.js";
import { logExcerpt } from "../../../kernel/runs/log-excerpt.js";
import { preconditionError } from "../../../model/errors.js";
import type { OperationControls } from "../../observer.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Selection } from "../selection.js";
import { condaHomeOf, condaPackagesOf, packageNameOf } from "./conda-home.js";
import { otherSourcesAdvice } from "./other-sources.js";

const PROGRESS_MS = 5000;
const KEPT_OUTPUT = 16_384;
const SHOWN_LINES = 8;
const UNREACHABLE =
  /Download error|resolve (host|proxy)|connect to|CondaHTTPError|ProxyError|Connection(Error| refused)|not loaded/i;
const UNKNOWN = /does not exist|nothing provides|PackagesNotFound|Could not solve|Unsatisfiable/i;

/**
 * A bash script that runs the installer, and deletes the folder `$0` if it fails. It kills the installer when its stdin
 * closes, which happens even if this process gets SIGKILL. The script prints nothing itself, because writing to a
 * closed pipe would end it.
 */
const GUARDED_INSTALL_SCRIPT = `
set -m
exec 3<&0
"$@" </dev/null 3<&- & installer=$!
exec >/dev/null 2>&1
{ read -r _ <&3; kill -KILL -- "-$installer"; } & watcher=$!
wait "$installer"; code=$?
kill -KILL "$watcher"
[ "$code" = 0 ] || rm -rf -- "$0"
exit "$code"`;

/** Finds micromamba, mamba or conda on PATH, falling back to MAMBA_EXE and CONDA_EXE. Exits 3 if there is none. */
export function findConda(workspace: Workspace, selection: Selection): string {
  const { PATH, MAMBA_EXE = "", CONDA_EXE = "" } = workspace.caller;
  const found =
    findProgram(["micromamba", "mamba", "conda"], pathFolders(PATH)) ?? [MAMBA_EXE, CONDA_EXE].find(isProgram);
  if (found !== undefined) return found;
  throw preconditionError(
    `service "${selection.name}": source "${selection.sourceKey}" needs micromamba, mamba or conda, and none is on PATH. Install one: https://mamba.readthedocs.io`,
    otherSourcesAdvice(workspace, selection),
  );
}

async function install(
  workspace: Workspace,
  selection: Selection,
  prefix: string,
  controls: OperationControls,
): Promise<void> {
  const conda = findConda(workspace, selection);
  const packages = condaPackagesOf(selection);
  const subject = `service "${selection.name}"`;
  const wanted = packages.join(" ");
  const began = Date.now();
  const elapsed = (): string => `${Math.round((Date.now() - began) / 1000)}s`;
  controls.note(
    "INFO",
    `${subject}: downloading ${wanted} from conda-forge with ${basename(conda)}, once for all projects`,
  );
  const words = [conda, "create", "--yes", "--prefix", prefix, "--override-channels", "--channel", "conda-forge"];
  const child = spawn(bash(), ["--norc", "-c", GUARDED_INSTALL_SCRIPT, prefix, ...words, ...packages], {
    // Keep the folder out of the list of the user's own environments.
    env: { ...workspace.caller, CONDA_REGISTER_ENVS: "false", MAMBA_REGISTER_ENVS: "false" },
    cwd: "/",
    detached: true,
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding("utf8").on("data", (text: string) => (output = (output + text).slice(-KEPT_OUTPUT)));
  const lines = (): string[] =>
    output
      .replace(/\x1b\[[\d;?]*[a-z]/gi, "")
      .split(/[\r\n]/)
      .filter((line) => /\w/.test(line));
  const progress = setInterval(() => {
    controls.note(
      "INFO",
      `${subject}: downloading for ${elapsed()}: ${lines().at(-1)?.trim().replace(/\s+/g, " ") ?? "no output yet"}`,
    );
  }, PROGRESS_MS);
  const forget = controls.stop.onRequest(() => child.stdin.destroy());
  const closed = new Promise((resolve) => child.once("close", resolve));
  const exitCode = await exitOf(child).finally(() => (clearInterval(progress), forget()));
  await closed;
  if (exitCode === 0) return controls.note("INFO", `${subject}: downloaded ${wanted} in ${elapsed()}`);
  if (controls.stop.signal !== undefined) return;
  const cause = UNREACHABLE.test(output)
    ? "conda-forge cannot be reached. Check the network and the proxy"
    : UNKNOWN.test(output)
      ? `conda-forge has no such package or version for this machine. List them: \`${basename(conda)} search -c conda-forge ${packageNameOf(wanted)}\``
      : `${basename(conda)} failed with exit code ${exitCode}`;
  throw preconditionError(
    `${subject}: ${wanted} could not be downloaded: ${cause}`,
    ...logExcerpt(lines(), SHOWN_LINES).map((line) => `  | ${line}`),
    otherSourcesAdvice(workspace, selection),
  );
}

/**
 * Links the programs of the requested packages, and of subpackages such as `mysql-client`, into a folder for tasks'
 * PATH. The environment's own `bin` also has dependencies such as Perl or Java, which would shadow the project's.
 */
function linkClients(prefix: string, packages: string[]): void {
  const folder = makePrivateFolder(join(prefix, "nixfied-clients"));
  const records = namesIn(join(prefix, "conda-meta")).filter((record) =>
    packages.some((specification) => record.startsWith(`${packageNameOf(specification).toLowerCase()}-`)),
  );
  const files = records.flatMap(
    (record) => readJson<{ files?: string[] }>(join(prefix, "conda-meta", record))?.files ?? [],
  );
  for (const file of new Set(files))
    if (/^bin\/[^/]+$/.test(file)) symlinkSync(join("..", file), join(folder, basename(file)));
}

/** Installs a conda source, or waits for the process that is doing so. It ends early if the user asks to stop. */
export async function downloadConda(
  workspace: Workspace,
  selection: Selection,
  controls: OperationControls,
): Promise<void> {
  const { folder, ready } = condaHomeOf(selection, workspace.context);
  const lock = `${folder}.lock`;
  const packages = condaPackagesOf(selection);
  let isLocked = tryLock(lock);
  if (!isLocked)
    controls.note("INFO", `service "${selection.name}": waiting for another run's download of ${packages.join(" ")}`);
  await until(() => (isLocked ||= tryLock(lock)) || controls.stop.signal !== undefined);
  if (!isLocked) return;
  try {
    if (existsSync(ready)) return;
    // Remove any unfinished download. One remains only if its whole process tree was killed, or the machine went down.
    removeTree(folder);
    const prefix = join(makePrivateFolder(folder), randomHex(4));
    await install(workspace, selection, prefix, controls);
    if (!existsSync(prefix)) return;
    linkClients(prefix, packages);
    symlinkSync(basename(prefix), ready);
  } finally {
    if (!existsSync(ready)) removeTree(folder);
    removeFile(lock);
  }
}
