import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { ContainerCreateOptions, HostConfig, MountSettings } from "dockerode";
import { withChanges } from "../../../kernel/variables/environment.js";
import { preconditionError } from "../../../model/errors.js";
import { mapValues, shortDigest } from "../../../model/names.js";
import { platformForEngine } from "../../../model/platform.js";
import { presetNamed } from "../../../presets/index.js";
import type { ContainerPlan } from "../../../presets/preset.js";
import { VOLUME_LABEL } from "../sources/container-record.js";
import type { ServiceSpec } from "../spec/spec.js";

export interface ContainerRequest {
  options: ContainerCreateOptions;
  host: HostConfig;
  /** The names of the volumes that `host` mounts. */
  volumes: string[];
  files: Record<string, string>;
  fileMode: number;
}

function declaredMounts({ name, source, context }: ServiceSpec): Record<string, string> {
  return mapValues(source.containerMounts, (path) => {
    const found = resolve(context.root, path);
    if (existsSync(found)) return found;
    throw preconditionError(`service "${name}": ${found} does not exist. Make it, or correct containerMounts.`);
  });
}

/** Builds the request that creates a service's container. `imageVolumes` are the volumes that the image declares. */
export async function containerRequest(
  spec: ServiceSpec,
  name: string,
  imageVolumes: string[],
): Promise<ContainerRequest> {
  const { service, source, instance, context } = spec;
  const plan: ContainerPlan = (await presetNamed(service.preset)?.container(instance)) ?? { ports: spec.basePorts };
  const inside = { ...plan.ports, ...source.containerPorts };
  const published = Object.entries(plan.hostNetwork ? {} : instance.ports).map(
    ([endpoint, port]) => [`${inside[endpoint]}/tcp`, [{ HostIp: "127.0.0.1", HostPort: String(port) }]] as const,
  );
  const Labels = {
    [VOLUME_LABEL]: name,
    "nixfied.checkout": context.checkout,
    "nixfied.slot": `${context.env}-${context.slot}`,
    "nixfied.service": spec.name,
  };
  const mounts = { ...plan.mounts, ...declaredMounts(spec) };
  const dataPaths = (plan.dataPath === undefined ? imageVolumes : [plan.dataPath]).filter((path) => !(path in mounts));
  const volumes = dataPaths.map((Target): MountSettings => ({
    Type: "volume",
    Source: `${name}-${shortDigest(Target)}`,
    Target,
  }));
  const folders = Object.entries(mounts).map(([Target, Source]): MountSettings => ({
    Type: "bind",
    Source,
    Target,
    ReadOnly: true,
  }));
  const command = source.containerCommand.length > 0 ? source.containerCommand : plan.command;
  return {
    options: {
      name,
      Labels,
      platform: platformForEngine(source.containerPlatform),
      User: plan.user,
      OpenStdin: service.preset === null,
      Entrypoint: source.containerEntrypoint.length > 0 ? source.containerEntrypoint : plan.entrypoint,
      Cmd: command?.length ? command : undefined,
      Env: Object.entries(
        withChanges({ PYTHONUNBUFFERED: "1", ...spec.declaredEnv, ...source.containerEnv }, plan.env),
      ).map(([key, value]) => `${key}=${value}`),
      ExposedPorts: Object.fromEntries(published.map(([port]) => [port, {}])),
    },
    host: {
      NetworkMode: plan.hostNetwork ? "host" : undefined,
      PortBindings: Object.fromEntries(published),
      Mounts: [...volumes, ...folders],
    },
    volumes: volumes.map(({ Source }) => Source),
    files: plan.files ?? {},
    fileMode: plan.hasPrivateFiles ? 0o600 : 0o644,
  };
}
