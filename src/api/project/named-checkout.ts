import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { UserError } from "../../model/errors.js";
import { checkoutPathsOf } from "../../runtime/checkout/open-checkout.js";
import type { Project } from "../../runtime/workspace/workspace.js";
import type { ProjectRequest, ProjectSource } from "./source.js";

/** The checkouts among which to look are those of the project that the caller is in. */
async function pathOfCheckout(
  source: ProjectSource,
  request: ProjectRequest,
  word: string,
): Promise<string | undefined> {
  const here = await source.find({ ...request, named: undefined }).catch((error: unknown) => {
    if (error instanceof UserError) return undefined;
    throw error;
  });
  if (here === undefined || here.isReadOnly) return undefined;
  const { findNamedCheckout } = await import("../../runtime/checkout/find-named.js");
  return findNamedCheckout(checkoutPathsOf(here, request.caller), word, request.cwd).path;
}

/** Finds the project. A `--project` that is no existing path may be the name or the branch of another checkout. */
export async function findProject(source: ProjectSource, request: ProjectRequest): Promise<Project | undefined> {
  const { cwd, named } = request;
  const isPath = named === undefined || /^\.{0,2}\//.test(named) || existsSync(resolve(cwd, named));
  return source.find(isPath ? request : { ...request, named: (await pathOfCheckout(source, request, named)) ?? named });
}
