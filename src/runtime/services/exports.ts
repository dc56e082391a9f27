import type { ExportsOf } from "../workspace/variables.js";
import { activeServices, type ServiceInputs } from "../workspace/workspace.js";
import { currentSelection } from "./checks.js";
import { select } from "./selection.js";
import { clientFolders } from "./sources/binaries.js";
import { serviceExports } from "./spec/instance.js";

function memoised<Value>(compute: (name: string) => Value): (name: string) => Value {
  const known = new Map<string, Value>();
  return (name) => {
    if (!known.has(name)) known.set(name, compute(name));
    return known.get(name) as Value;
  };
}

/** Returns a function that gives the environment variables that each service exports, computing them on first use. */
export async function exportsIn(workspace: ServiceInputs): Promise<ExportsOf> {
  const active = activeServices(workspace);
  // A service that was started with `--source` needs the clients of that source.
  const running = new Map<string, string>();
  for (const name of active.filter((one) => Object.keys(select(workspace, one).service.sources).length > 1))
    running.set(name, (await currentSelection(workspace, name)).sourceKey);
  return Object.assign(
    memoised((name) => serviceExports(workspace, name)),
    {
      clientFolders: memoised((name) => clientFolders(select(workspace, name, running.get(name)), workspace.context)),
    },
  );
}
