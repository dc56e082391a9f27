// A client that is given no host uses a socket file, which the machine has only one of. A private network replaces that
// file. In `routed` mode the slot's server gets a file of its own, and variables lead clients there.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { makePrivateFolder, removeFile, writeAtomically } from "../../../host/files.js";
import { forward, listenOnLoopback } from "../../../host/network/forwarding.js";
import { LOOPBACK } from "../../../kernel/network/forwards.js";
import type { Variables } from "../../../kernel/variables/environment.js";
import { shortDigest } from "../../../model/names.js";
import { presetNamed } from "../../../presets/index.js";
import type { Preset } from "../../../presets/preset.js";
import { helperFolder, makeHelperFolder } from "../../helpers/address.js";
import type { NetworkLayout } from "../../network/layout.js";
import { serviceDirOf, type SlotContext } from "../../state/paths.js";
import type { ModelInSlot, ServiceInputs } from "../../workspace/workspace.js";
import type { Selection } from "../selection.js";
import { layoutOf } from "./network-layout.js";

type ClientSetUp = { folder: string; socket: string } & ReturnType<NonNullable<Preset["socketClients"]>>;

/** The socket lies in the helpers' folder, because a path in the state folder may be too long for one. */
function clientSetUp(context: SlotContext, name: string, preset: Preset | undefined): ClientSetUp | undefined {
  const folder = join(serviceDirOf(context, name), "client");
  const socket = `${helperFolder()}/socket-${shortDigest(folder)}.sock`;
  return preset?.socketClients && { folder, socket, ...preset.socketClients(socket, folder) };
}

/** Passes the connections to the slot's socket file on to the server. Returns a function that ends this. */
export async function serveSocketFile({
  context,
  name,
  service,
  instance,
}: Selection & { context: SlotContext; instance: { port: number } }): Promise<(() => void) | undefined> {
  const setUp = context.network === "routed" ? clientSetUp(context, name, presetNamed(service.preset)) : undefined;
  if (setUp === undefined) return undefined;
  for (const [file, text] of Object.entries(setUp.files))
    writeAtomically(join(makePrivateFolder(setUp.folder), file), text);
  makeHelperFolder();
  removeFile(setUp.socket);
  return listenOnLoopback(setUp.socket, (caller) => void forward(caller, { host: LOOPBACK, ports: [instance.port] }));
}

/** Debian has /var/run as a link to /run. */
const spellingsOf = (socket: string): string[] => (socket.startsWith("/run/") ? [socket, `/var${socket}`] : [socket]);

const usualSocketsOf = (layout: NetworkLayout, name: string): string[] =>
  (layout.services[name] ?? []).flatMap(({ usualSockets }) => usualSockets.flatMap(spellingsOf));

/** Replaces a usual socket file wherever a variable names it, and adds the variables that the server's clients read. */
export function withSocketFiles({ assets, context }: ModelInSlot, layout: NetworkLayout, given: Variables): Variables {
  let variables = given;
  for (const name of Object.keys(layout.services)) {
    const setUp = clientSetUp(context, name, presetNamed(assets.model.services[name]?.preset ?? null));
    const usual = usualSocketsOf(layout, name);
    if (setUp === undefined || usual.length === 0) continue;
    const replaced = (value: string): string =>
      value.replace(/(?<=^|[=(:])(\/|%2F)[\w/%.-]+\.sock(?=$|[&;)])/gi, (path) => {
        if (usual.includes(path)) return setUp.socket;
        return usual.includes(path.replace(/%2F/gi, "/")) ? encodeURIComponent(setUp.socket) : path;
      });
    const entries = Object.entries(variables).map(([variable, value]) => [variable, replaced(value)]);
    variables = { ...setUp.variables, ...Object.fromEntries(entries) };
  }
  return variables;
}

/** Warns of a server of the machine's own behind a usual socket file, which no relay can stand in front of. */
export function socketFileWarning(workspace: ServiceInputs, names: string[]): string | undefined {
  if (workspace.context.network !== "routed") return undefined;
  const layout = layoutOf(workspace);
  const { paths } = workspace.assets.model.isolation.allow;
  const taken = names.flatMap((name) => {
    // PostgreSQL's clients read PGHOST, and its socket's name holds the port, so the warning about that port covers it.
    if (!presetNamed(workspace.assets.model.services[name]?.preset ?? null)?.socketClients) return [];
    const file = usualSocketsOf(layout, name).find(existsSync);
    return file === undefined || paths.includes(file) ? [] : `${file}, the usual socket file of "${name}"`;
  });
  if (taken.length === 0) return undefined;
  return `this machine has ${taken.join("; and ")}. Code that names that file reaches the server behind it, not the slot's. Have it read the slot's variables, or connect to 127.0.0.1. To share it on purpose, add it to isolation.allow.paths.`;
}
