import { isForbidden } from "../../host/files.js";
import type { Variables } from "../../kernel/variables/environment.js";
import type { Assets } from "../../model/assets.js";
import { preconditionError } from "../../model/errors.js";
import { openCheckout } from "../../runtime/checkout/open-checkout.js";
import { openWorkspace } from "../../runtime/checkout/open-workspace.js";
import type { CheckoutPaths } from "../../runtime/state/paths.js";
import { readAssetFile } from "../../runtime/workspace/assets.js";
import { withoutPasswords, type Project, type Workspace } from "../../runtime/workspace/workspace.js";
import type { Notifier, ProjectFacts } from "../controls.js";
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

  /** Makes the next request for the project read its declaration again. */
  forget(): void {
    this.found = undefined;
  }

  async openProjectIfAny(readOnly = this.caller.isDry ?? false): Promise<Project | undefined> {
    const { source, cwd, named, env, isEmbedded } = this.caller;
    this.found ??= source
      .find({ cwd, named, caller: env, readOnly })
      .then((project) => project && { ...project, isEmbedded });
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
    const { env, excludeServices = [], isDry = false, notifier } = this.caller;
    const { readOnly = isDry, isDiagnosis, isForRun } = request;
    const options = { caller: env, exclude: excludeServices, mayLease: !readOnly, readOnly, isDiagnosis, notifier };
    const placed = await this.openPlacedProject(readOnly);
    const project = request.project ?? placed;
    const workspace = await openWorkspace(project, options).catch((error: unknown) => {
      if (!isForbidden(error) || !isForRun) throw error;
      return openWorkspace(project, { ...options, mayLease: false, readOnly: true });
    });
    return readOnly && !request.keepsPasswords ? withoutPasswords(workspace) : workspace;
  }

  private warnOnce(message: string): void {
    if (!this.warnings.has(message)) this.caller.notifier.note("WARN", message);
    this.warnings.add(message);
  }
}
