import { isForbidden, isInside } from "../../host/files.js";
import type { Variables } from "../../kernel/variables/environment.js";
import type { Assets } from "../../model/assets.js";
import { preconditionError } from "../../model/errors.js";
import { openCheckout } from "../../runtime/checkout/open-checkout.js";
import { openWorkspace } from "../../runtime/checkout/open-workspace.js";
import { staleVariables } from "../../runtime/checkout/stale-shell.js";
import type { CheckoutPaths } from "../../runtime/state/paths.js";
import { readAssetFile } from "../../runtime/workspace/assets.js";
import { withoutPasswords, type Project, type Workspace } from "../../runtime/workspace/workspace.js";
import type { Notifier, ProjectFacts } from "../controls.js";
import { findProject } from "./named-checkout.js";
import type { ProjectSource } from "./source.js";

const IN_A_COPY =
  "you are in no checkout of this flake, so this uses a copy of its source, and none of your files. To use a checkout, run the command there, or name it with --project.";

/** Where a call is made, and with what. No use case learns any of this from the process. */
export interface Caller {
  source: ProjectSource;
  cwd: string;
  env: Variables;
  /** The declaration or folder that the caller has named, as with `--project`. */
  named?: string;
  excludeServices?: string[];
  /** If true, nothing is written: no cache, no lease and no password. */
  isDry?: boolean;
  /** True if the process is another program, whose signals and input are not ours. */
  isEmbedded?: boolean;
  /** True if the caller has put NIX_ENV into `env` for this very call, so that it cannot be a stale one. */
  choosesSlot?: boolean;
  /** Receives what there is to say about the project and its state. */
  notifier: Notifier;
}

interface WorkspaceRequest {
  readOnly?: boolean;
  isDiagnosis?: boolean;
  /** A run goes on where no slot can be leased, as in a read-only state folder, since fresh data needs no lease. */
  isForRun?: boolean;
  /** For a caller that takes no lease because it borrows a slot, and starts real services there. */
  keepsPasswords?: boolean;
  /** The call gives the shell new variables, so the user needs no advice on that. */
  refreshesShell?: boolean;
  /** The project with an added task, in place of the declared one. */
  project?: Project;
}

export const factsOf = ({ assets, parent, program }: Project): ProjectFacts => ({
  assets,
  isNested: parent !== undefined,
  isFlake: program.includes("nixfied-runtime"),
});

/**
 * Loads the project of one call, when it is first needed. A front end makes one and passes it to a use case. Only use
 * cases call the methods whose names begin with `open`, since those return the runtime's own objects.
 */
export class ProjectLoader {
  readonly caller: Caller;
  private found: Promise<Project | undefined> | undefined;
  private readonly warnings = new Set<string>();

  constructor(caller: Caller) {
    this.caller = caller;
  }

  async assets(): Promise<Assets> {
    return (await this.openProject()).assets;
  }

  async assetsIfAny(readOnly?: boolean): Promise<Assets | undefined> {
    return (await this.openProjectIfAny(readOnly))?.assets;
  }

  /** Returns a function that reads the project's compiled files by name. */
  async assetReader(): Promise<(name: string) => string> {
    const { source } = await this.openProject();
    return (name) => readAssetFile(source, name);
  }

  /** False if the caller is in no checkout of a flake, so that a run would use a copy of the flake's source. */
  async isInCheckout(): Promise<boolean> {
    return !(await this.openProject()).isReadOnly;
  }

  /** Makes the next request for the project read its declaration again. */
  forget(): void {
    this.found = undefined;
  }

  async openProjectIfAny(readOnly = this.caller.isDry ?? false): Promise<Project | undefined> {
    const { source, cwd, named, env, isEmbedded } = this.caller;
    this.found ??= findProject(source, { cwd, named, caller: env, readOnly }).then(
      (project) => project && { ...project, isEmbedded },
    );
    const project = await this.found;
    if (project?.warning !== undefined) this.warnOnce(project.warning);
    return project;
  }

  async openProject(readOnly?: boolean): Promise<Project> {
    const project = await this.openProjectIfAny(readOnly);
    if (project === undefined) throw this.caller.source.missing(this.caller.cwd);
    return project;
  }

  /** The project, for a call that works in its checkout or on that checkout's state. */
  async openPlacedProject(readOnly?: boolean): Promise<Project> {
    const project = await this.openProject(readOnly);
    if (project.doubt !== undefined) throw preconditionError(...project.doubt);
    if (project.isReadOnly) this.warnOnce(IN_A_COPY);
    return project;
  }

  /** Opens the checkout's state, for a call that needs no slot. */
  async openCheckout(): Promise<CheckoutPaths> {
    return openCheckout(await this.openPlacedProject(), this.caller.env, this.caller.notifier);
  }

  /** Opens the project in the caller's slot. With `readOnly` it takes no lease and generates no password. */
  async openWorkspace(request: WorkspaceRequest = {}): Promise<Workspace> {
    const { excludeServices = [], isDry = false, notifier } = this.caller;
    const { readOnly = isDry, isDiagnosis, isForRun } = request;
    const placed = await this.openPlacedProject(readOnly);
    const caller = await this.currentVariables(placed, request);
    const options = { caller, exclude: excludeServices, mayLease: !readOnly, readOnly, isDiagnosis, notifier };
    const project = request.project ?? placed;
    const workspace = await openWorkspace(project, options).catch((error: unknown) => {
      if (!isForbidden(error) || !isForRun) throw error;
      return openWorkspace(project, { ...options, mayLease: false, readOnly: true });
    });
    return readOnly && !request.keepsPasswords ? withoutPasswords(workspace) : workspace;
  }

  /** The caller's variables, less those that a shell still has from another checkout or from a lost slot. */
  private async currentVariables(project: Project, { refreshesShell }: WorkspaceRequest): Promise<Variables> {
    const { env, cwd, named, choosesSlot } = this.caller;
    const stale = await staleVariables(project, env);
    if (stale === undefined) return env;
    const advice = refreshesShell
      ? ""
      : ' Nixfied ignores them, but other programs do not. Run: `eval "$(nixfied env)"`';
    // With `--project`, the variables are still right for the folder that the user is in.
    const isVisit =
      named !== undefined && isInside(cwd, env.NIXFIED_PROJECT_ROOT ?? "") && !isInside(cwd, project.checkout);
    if (stale.cause !== undefined && !isVisit)
      this.warnOnce(`this shell's variables are stale: ${stale.cause}.${advice}`);
    const ignored = stale.names.filter((name) => name !== "NIX_ENV" || !choosesSlot);
    return Object.fromEntries(Object.entries(env).filter(([name]) => !ignored.includes(name)));
  }

  private warnOnce(message: string): void {
    if (!this.warnings.has(message)) this.caller.notifier.note("WARN", message);
    this.warnings.add(message);
  }
}
