import { mapValues } from "../../model/names.js";
import type { Model } from "../../model/types.js";

/** Makes paths into the checkout relative, so that every checkout has the same hash and a copy uses its own files. */
export function withRelativePaths(model: Model, root: string): Model {
  const relative = (path: string): string => {
    if (path === root) return ".";
    return path.startsWith(`${root}/`) ? path.slice(root.length + 1) || "." : path;
  };
  return {
    ...model,
    packages: model.packages.map(relative),
    tasks: mapValues(model.tasks, (task) => ({
      ...task,
      workdir: task.workdir && relative(task.workdir),
      runtimeInputs: task.runtimeInputs.map(relative),
    })),
    services: mapValues(model.services, (service) => ({
      ...service,
      sources: mapValues(service.sources, (source) => ({
        ...source,
        package: source.package && relative(source.package),
      })),
    })),
  };
}
