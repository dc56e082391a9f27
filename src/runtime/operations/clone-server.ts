import { join } from "node:path";
import { makePrivateFolder } from "../../host/files.js";
import { stopProcesses } from "../../host/processes/ownership.js";
import { asUserError, codedError, usageError, UserError } from "../../model/errors.js";
import { RESTORE_FAILED } from "../../presets/common/backups.js";
import { presetNamed } from "../../presets/index.js";
import { usualPortOf, type Address, type Cloning, type OpTools, type Preset } from "../../presets/preset.js";
import type { Notifier, OperationControls } from "../observer.js";
import { stopSessionWork } from "../runs/run.js";
import { currentSelection } from "../services/checks.js";
import { discardStaged } from "../services/data/replace.js";
import { downloadSources } from "../services/preflight.js";
import { restoreLinks } from "../services/sources/binaries.js";
import { specFor, type ServiceSpec } from "../services/spec/spec.js";
import { Session, sessionRequest } from "../sessions/session.js";
import { stagingDirOf } from "../state/paths.js";
import { contextVariables } from "../workspace/variables.js";
import type { Workspace } from "../workspace/workspace.js";
import { opToolsFor } from "./op-tools.js";
import { exclusively, saveBeforeClone } from "./snapshots.js";

type Source = Address & { url: string };

/** No message here quotes the URL, since it holds a password. */
function sourceAt(text: string, preset: Preset, clone: Cloning<unknown>, { caller }: Workspace): Source {
  const usualPort = usualPortOf(preset, Object.keys(preset.endpoints)[0] as string);
  const example = clone.exampleUrl(usualPort);
  // After an unescaped /, ? or # in a password, the rest of it would be taken for the database, and be shown.
  const url = URL.canParse(text) && !/:\/\/[^/?#]*[/?#][^=]*@|%(?![0-9a-f]{2})/i.test(text) ? new URL(text) : undefined;
  if (url === undefined || !/^[\w+]+:\/\//.test(text))
    throw usageError(`--from is not a URL such as ${example}. Percent-encode special characters in its password.`);
  if (!clone.schemes.includes(url.protocol.replace(/(\+\w+)?:$/, "")))
    throw usageError(`--from: the URL of ${preset.summary} begins with ${clone.schemes[0]}://, as in ${example}`);
  // redis-cli takes a lone word before the @ for the password.
  if (url.protocol.startsWith("redis") && url.password === "" && !/:\/\/[^/@]*:@/.test(text))
    [url.username, url.password] = ["", url.username];
  const password =
    decodeURIComponent(url.password) || url.searchParams.get("password") || caller[clone.passwordVariable] || "";
  url.searchParams.delete("password");
  url.password = encodeURIComponent(password);
  const host = decodeURIComponent(url.hostname).replace(/^\[|\]$/g, "") || "localhost";
  return { host, port: Number(url.port) || usualPort, password, url: url.href };
}

function shownOf(source: Source): string {
  const url = new URL(source.url);
  // Without a password, what stands in the user's place may be one.
  if (url.password === "") url.username = "";
  url.password = url.search = "";
  return url.href;
}

function explained(error: unknown, service: string, source: Source): UserError {
  const { exitCode, lines, code } = asUserError(error);
  const secrets = [source.password, encodeURIComponent(source.password)].filter(Boolean);
  const hidden = (line: string): string => secrets.reduce((text, secret) => text.replaceAll(secret, "***"), line);
  const summary = `service "${service}" was not cloned from ${shownOf(source)}, and its data is as it was:`;
  return new UserError(exitCode, [summary, ...lines.filter((line) => line !== RESTORE_FAILED).map(hidden)], code);
}

/** A container's files cannot be copied, so its earlier data is kept as a backup. */
async function backUp({ name, service, instance }: ServiceSpec, tools: OpTools, { note }: Notifier): Promise<void> {
  const backup = `before-clone-${new Date().toISOString().replace(/[-:.]/g, "")}`;
  await presetNamed(service.preset)?.ops?.backup?.run(instance, { ...tools, print: () => undefined }, [backup]);
  note("INFO", `to get the earlier data back: \`nixfied svc ${name} restore ${backup}\``);
}

async function fill(
  workspace: Workspace,
  service: string,
  { source, clone }: { source: Source; clone: Cloning<unknown> },
  controls: OperationControls,
): Promise<void> {
  const selection = await currentSelection(workspace, service);
  await downloadSources(workspace, [selection], controls);
  if (controls.stop.signal !== undefined) return;
  const spec = specFor(workspace, selection, true);
  restoreLinks(selection, workspace.context);
  const session = new Session(sessionRequest(workspace, `svc::${service}::clone`));
  const folder = join(stagingDirOf(workspace.context), session.entry.id);
  const stopped = new AbortController();
  const stopListening = controls.stop.onRequest(() => {
    stopped.abort();
    void stopProcesses(session.owner, { signal: "SIGKILL", isOverdue: () => true });
  });
  let isLoaded = false;
  const beforeSwitch = async (): Promise<void> => {
    if (selection.kind === "image") await backUp(spec, tools, controls);
    else await saveBeforeClone(workspace, service, controls);
    isLoaded = true;
  };
  const tools = opToolsFor(
    { workspace, spec, session, controls, beforeSwitch },
    {
      signal: stopped.signal,
      print: (line) => controls.note("INFO", line),
      attach: () => Promise.reject(new Error("a clone has no terminal")),
    },
  );
  try {
    session.begin();
    makePrivateFolder(spec.instance.dir);
    spec.env = { ...spec.env, ...contextVariables(session.entry) };
    // The dump lies in the staging folder, so that recovery removes it after a kill.
    await clone.copy(source, spec.instance, tools, makePrivateFolder(join(folder, "source")));
  } catch (error) {
    if (!stopped.signal.aborted) throw isLoaded ? error : explained(error, service, source);
  } finally {
    stopListening();
    await stopSessionWork(workspace, session, controls, () => undefined)
      .then(() => discardStaged(folder))
      .finally(() => session.end());
  }
}

/** Replaces a service's data by that of any server, which is only read. Returns its URL without the password. */
export async function cloneServer(
  workspace: Workspace,
  service: string,
  url: string,
  controls: OperationControls,
): Promise<string> {
  const preset = presetNamed(workspace.assets.model.services[service]?.preset ?? null);
  if (preset?.clone === undefined)
    throw usageError(`--from: only PostgreSQL, MySQL and Redis can be cloned from a URL. Name a checkout instead.`);
  const { clone } = preset;
  const source = sourceAt(url, preset, clone, workspace);
  const work = (): Promise<void> => fill(workspace, service, { source, clone }, controls);
  const { kind, state } = await currentSelection(workspace, service);
  if (kind === "image" && state?.phase !== "ready")
    throw codedError(
      "service-not-running",
      `service "${service}" has a container as its source, which must run for a clone. Start it: \`nixfied svc ${service} start\``,
    );
  await (kind === "image" ? work() : exclusively(workspace, service, work));
  if (controls.stop.signal === undefined) controls.note("OK", `service ${service} has the data of ${shownOf(source)}`);
  else controls.note("WARN", `the clone of service ${service} was interrupted`);
  return shownOf(source);
}
