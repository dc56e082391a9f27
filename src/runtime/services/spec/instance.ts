import { join } from "node:path";
import type { Variables } from "../../../kernel/variables/environment.js";
import { slotPorts } from "../../../kernel/slots/slots.js";
import { preconditionError } from "../../../model/errors.js";
import { variableStem } from "../../../model/names.js";
import type { Source } from "../../../model/types.js";
import { presetNamed } from "../../../presets/index.js";
import type { Address, Instance } from "../../../presets/preset.js";
import { serviceDirOf } from "../../state/paths.js";
import type { ServiceInputs } from "../../workspace/workspace.js";
import { loginOf } from "../data/login.js";
import { portsOf, select, type Selection } from "../selection.js";

const SCHEME_PORTS: Record<string, number> = { "http:": 80, "ws:": 80, "https:": 443, "wss:": 443 };

export function externalAddress(workspace: ServiceInputs, { name, service, source }: Selection): Address {
  const { host, port, urlEnv } = source.external as NonNullable<Source["external"]>;
  if (urlEnv === null) return { host: host as string, port: port as number, password: "", url: null };
  const url = workspace.settings[urlEnv];
  if (!url)
    throw preconditionError(
      `service "${name}": ${urlEnv} is not set. Set it to the server's URL, in the shell or in .env.`,
    );
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  const usual = SCHEME_PORTS[parsed?.protocol ?? ""] ?? Object.values(presetNamed(service.preset)?.endpoints ?? {})[0];
  const found = Number(parsed?.port) || usual;
  // The value is never shown: it holds credentials.
  if (!parsed?.hostname || found === undefined || /%(?![0-9a-f]{2})/i.test(url)) {
    throw preconditionError(
      `service "${name}": ${urlEnv} is not a URL with a host and a port. Percent-encode special characters in it.`,
    );
  }
  return { host: parsed.hostname.replace(/^\[|\]$/g, ""), port: found, password: "", url };
}

/** The service's address, login and settings. A running server keeps the user that it was started with. */
function addressOf(
  workspace: ServiceInputs,
  selection: Selection,
  isToStart = false,
): Address & Pick<Instance<unknown>, "secret" | "settings"> {
  const { name, service, surface } = selection;
  const { settings } = service;
  if (selection.kind === "external") return { ...externalAddress(workspace, selection), secret: "", settings };
  const hasLogin = presetNamed(service.preset)?.authenticated === true;
  const { user, password = "", secret = "" } = hasLogin ? loginOf(workspace, name, isToStart) : {};
  return {
    host: "127.0.0.1",
    port: portsOf(workspace, selection)[surface.mainEndpoint ?? ""] ?? 0,
    password,
    secret,
    url: null,
    settings: user === undefined ? settings : { ...settings, user },
  };
}

export function instanceOf(workspace: ServiceInputs, selection: Selection, isToStart = false): Instance<unknown> {
  const { context, assets } = workspace;
  const { name, service } = selection;
  const dir = serviceDirOf(context, name);
  const needs = selection.kind === "external" ? [] : service.needs.map((need) => select(workspace, need));
  return {
    ...addressOf(workspace, selection, isToStart),
    name,
    ports: portsOf(workspace, selection),
    slotPorts: slotPorts(assets.model, context),
    dir,
    dataDir: join(dir, "data"),
    projectRoot: context.root,
    isExternal: selection.kind === "external",
    throwaway: context.ephemeralRoot !== null,
    needs: needs.map((need) => ({ ...addressOf(workspace, need), name: need.name, preset: need.service.preset })),
  };
}

export function serviceExports(
  workspace: ServiceInputs,
  name: string,
  sourceKey?: string,
  isToStart = false,
): Variables {
  const selection = select(workspace, name, sourceKey);
  const { service, surface, kind } = selection;
  const preset = presetNamed(service.preset);
  if (preset === undefined && kind !== "external") return {};
  const instance = instanceOf(workspace, selection, isToStart);
  const stem = variableStem(name);
  const url = preset?.url(instance) ?? instance.url;
  const exported = { ...(url !== null && { [`${stem}_URL`]: url }), ...preset?.exports(instance) };
  if (kind !== "external") return exported;
  const portKey = service.ports[surface.mainEndpoint ?? ""] ?? name;
  return { [`${stem}_HOST`]: instance.host, [`${variableStem(portKey)}_PORT`]: String(instance.port), ...exported };
}
