import type { Variables } from "../../kernel/variables/environment.js";
import type { Project } from "../../runtime/workspace/workspace.js";

export interface ProjectRequest {
  cwd: string;
  /** The value of `--project`. */
  named: string | undefined;
  caller: Variables;
  /** Write nothing, not even a cache. */
  readOnly: boolean;
}

/** The part of the compiler that `install` uses to check the declaration that it drafts. */
export interface DraftCompiler {
  /** Returns the text of each compiled asset. */
  compile(declaration: unknown): Record<string, string>;
  /** Returns the reason why a preset would reject this setting, or undefined if the setting is valid. */
  settingFault(preset: string, key: string, value: unknown): string | undefined;
}

/** How a program gets its project: by compiling a declaration, or from assets that are compiled already. */
export interface ProjectSource {
  /** Returns undefined if there is no project here. */
  find(request: ProjectRequest): Promise<Project | undefined>;
  missing(cwd: string): Error;
  /** True if the project is compiled already, so that loading it again shows no edit of its declaration. */
  isPrecompiled: boolean;
  /** Absent in the runtime, which has no compiler. */
  draftCompiler?(): Promise<DraftCompiler>;
}
