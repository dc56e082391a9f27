import { applicationsIn, servicesWithPages } from "../../kernel/services/application.js";
import type { Assets } from "../../model/assets.js";
import { codedError, preconditionError, usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { liveEntries } from "../../runtime/state/live.js";
import { publicUrlOf } from "../../runtime/workspace/public-urls.js";
import type { ServiceUrl } from "../data.js";
import type { ProjectLoader } from "../project/loader.js";

const HOW_TO_DECLARE = "Declare the application as a service, with a command and a port.";

function theApplication(assets: Assets): string {
  const withPages = servicesWithPages(assets);
  const applications = applicationsIn(assets);
  if (applications.length === 1) return applications[0] as string;
  if (withPages.length === 0) throw preconditionError(`no service has a port for a browser. ${HOW_TO_DECLARE}`);
  throw usageError(`say which service you mean: ${withPages.join(", ")}`);
}

/** Gives the address at which a browser finds a service, by default the application. */
export async function urlOfService(loader: ProjectLoader, named?: string): Promise<ServiceUrl> {
  const { assets, context } = await loader.openWorkspace();
  const service = named ?? theApplication(assets);
  if (assets.model.services[service] === undefined)
    throw codedError("unknown-service", unknownName("service", service, Object.keys(assets.model.services)));
  const running = liveEntries(context).find(
    (entry) => entry.kind === "service" && entry.label === service && entry.context.slotDir === context.slotDir,
  );
  // A service that runs has the address that it started with, even if a usual port has come free since.
  const url = publicUrlOf({ assets, context: running?.context ?? context }, service);
  if (url !== undefined) return { service, url, isUp: running !== undefined };
  const others = servicesWithPages(assets).filter((name) => !context.excluded.includes(name));
  throw usageError(
    `service "${service}" has no address for a browser. ${others.length > 0 ? `These have one: ${others.join(", ")}` : HOW_TO_DECLARE}`,
  );
}
