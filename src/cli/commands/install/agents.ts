import { agentChanges, assetsOfDraft, type AgentChanges } from "../../../install/agents/files.js";
import type { Draft } from "../../../install/draft.js";
import type { Invocation } from "../../invocation.js";
import { compileDraft } from "./validate.js";

/** Plans the files for coding agents, from the declaration that is being drafted or else from the project's own. */
export async function planAgents(
  invocation: Invocation,
  root: string,
  draft: Draft,
  isFlake: boolean,
): Promise<AgentChanges> {
  const compiler = "project" in draft.declaration ? await invocation.program.source.draftCompiler?.() : undefined;
  const assets = compiler
    ? assetsOfDraft(compileDraft(compiler, draft))
    : await invocation.loaderWith({ cwd: root, isDry: true }).assets();
  return agentChanges(root, assets, isFlake);
}
