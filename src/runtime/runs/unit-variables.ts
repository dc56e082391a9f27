import { needsLaunchers } from "../../kernel/network/moves.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { someOf } from "../../model/names.js";
import type { Task } from "../../model/types.js";
import { withMovedListeners } from "../network/moves/variables.js";
import { withSocketFiles } from "../services/spec/socket-files.js";
import { layoutOf } from "../services/spec/network-layout.js";
import {
  contextVariables,
  environmentFor,
  toolFolders,
  type CommandScope,
  type ExportsOf,
} from "../workspace/variables.js";
import type { ActiveRun } from "./active-run.js";

/**
 * Builds the variables of a run's units. Units with equal variables share one object, which lets them share a kept
 * shell.
 */
export class UnitVariables {
  private readonly run: ActiveRun;
  private readonly exportsOf: ExportsOf;
  private readonly known = new Map<string, Variables>();

  constructor(run: ActiveRun, exportsOf: ExportsOf) {
    this.run = run;
    this.exportsOf = exportsOf;
  }

  of(task: Task, services: CommandScope["services"], cwd: string): Variables {
    const { hermetic, passThroughEnv, env, runtimeInputs } = task;
    const key = JSON.stringify([
      hermetic,
      passThroughEnv,
      env,
      runtimeInputs,
      services,
      cwd,
      needsLaunchers(task.command),
    ]);
    if (!this.known.has(key)) this.known.set(key, { ...this.inNetwork(this.compose(task, services), task), PWD: cwd });
    return this.known.get(key) as Variables;
  }

  private inNetwork(variables: Variables, { command }: Task): Variables {
    const { workspace, session } = this.run;
    if (workspace.context.network !== "routed") return variables;
    const layout = layoutOf(workspace);
    return withMovedListeners(withSocketFiles(workspace, layout, variables), command, { entry: session.entry, layout });
  }

  private compose(task: Task, services: CommandScope["services"]): Variables {
    const { workspace, session, id, artifactsDir } = this.run;
    const { variables, shadowed, unexpanded, dotenvWarnings } = environmentFor(workspace, this.exportsOf, {
      ...task,
      services,
      derived: { ...contextVariables(session.entry), NIXFIED_RUN_ID: id, CI_ARTIFACTS_DIR: artifactsDir },
      pathPrefix: toolFolders(workspace, task.runtimeInputs),
    });
    if (workspace.project.parent !== undefined) return variables;
    if (shadowed.length > 0) {
      this.run.sayOnce(
        "WARN",
        `.env sets ${someOf(shadowed)}, but tasks get the slot's own. To override that, use env in the declaration.`,
      );
    }
    for (const warning of dotenvWarnings) this.run.sayOnce("WARN", warning);
    for (const name of unexpanded)
      this.run.sayOnce(
        "WARN",
        `env uses \${${name}}, which is not set, so it stays as written. Write $\${ for a literal \${.`,
      );
    return variables;
  }
}
