import type { Notes } from "../files/notes.js";
import { serviceCalled, type DraftService } from "../servers/draft-service.js";
import { portKeysOf } from "../servers/ports.js";
import { declaredApplication, isApplication } from "./applications.js";
import type { Project } from "./project.js";
import { publicVariables } from "./public-variables.js";

/**
 * Resolves each service's needs from names to services. It drops a need that would make a cycle, or make a server wait
 * for an application.
 */
function needsOf(services: DraftService[], notes: Notes): Map<DraftService, DraftService[]> {
  const needs = new Map<DraftService, DraftService[]>();
  const reaches = (from: DraftService, to: DraftService): boolean => {
    const seen = new Set([from]);
    for (const service of seen) for (const need of needs.get(service) ?? []) seen.add(need);
    return seen.has(to);
  };
  for (const service of services) {
    const named = new Set(service.needs.flatMap((alias) => serviceCalled(services, alias) ?? []));
    const mayNeed = ({ isEnabled, role }: DraftService): boolean =>
      isEnabled && (role === "server" || (role === "application" && service.role !== "server"));
    const wanted = services.filter((need) => named.has(need) && mayNeed(need));
    needs.set(
      service,
      wanted.filter((need) => !reaches(need, service)),
    );
    if (needs.get(service)?.length !== wanted.length)
      notes.warn(service.file, service.name, "not carried over: a depends_on that closes a cycle");
  }
  return needs;
}

/** The keys that tell a service without a preset where it listens. */
function portKeys(service: DraftService): object {
  const { endpoints, declared } = service;
  const { compose } = (declared.sources ?? {}) as { compose?: object };
  const containerPorts = Object.fromEntries(endpoints.map(({ name, inside }) => [name, inside]));
  return {
    ports: portKeysOf(service),
    ...(compose && { sources: { compose: { ...compose, containerPorts } } }),
    // Probe only the first port, since a container may publish ports that it opens late or never.
    ...(endpoints.length > 1 &&
      declared.probes === undefined && { probes: { ready: [{ kind: "tcp", endpoint: endpoints[0]?.name }] } }),
  };
}

/** Returns the `services` section of the declaration. */
export function declaredServices(project: Project): Record<string, object> {
  const { services, repository } = project;
  const needs = needsOf(services, repository.notes);
  const entries = services.map((service) => [
    service.name,
    {
      enable: service.isEnabled ? undefined : false,
      preset: service.preset,
      needs: needs.get(service)?.map(({ name }) => name),
      settings: service.settings,
      ...service.declared,
      ...(service.preset === undefined && portKeys(service)),
      ...(isApplication(service) && declaredApplication(project, service, publicVariables(project, service))),
    },
  ]);
  return Object.fromEntries(entries);
}
