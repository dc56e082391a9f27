import type { ProjectDescription } from "../data.js";
import type { ProjectLoader } from "./loader.js";

const summariesOf = (declared: Record<string, { summary: string }>): ProjectDescription["tasks"] =>
  Object.entries(declared).map(([id, { summary }]) => ({ id, summary }));

export async function describeProject(loader: ProjectLoader): Promise<ProjectDescription> {
  const { assets, checkout } = await loader.openProject();
  const { model, stateHash } = assets;
  return {
    id: model.project.id,
    checkout,
    stateHash,
    envs: Object.keys(model.envs),
    tasks: summariesOf(model.tasks),
    workflows: summariesOf(model.workflows),
    services: Object.entries(model.services).map(([name, { enable }]) => ({ name, enabled: enable })),
  };
}
