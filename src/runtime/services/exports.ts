import type { Variables } from "../../kernel/environment.js";
import type { ExportsOf } from "../workspace/variables.js";
import { activeServices, type Workspace } from "../workspace/workspace.js";

export async function exportsIn(workspace: Workspace): Promise<ExportsOf> {
  if (activeServices(workspace).length === 0) return () => ({});
  const { serviceExports } = await import("./spec/instance.js");
  const known = new Map<string, Variables>();
  return (name) => {
    if (!known.has(name)) known.set(name, serviceExports(workspace, name));
    return known.get(name) as Variables;
  };
}
