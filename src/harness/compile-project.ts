import { compileDeclaration } from "../api/project/compile.js";
import type { Assets } from "../model/assets.js";

/** Compiles a declaration, by default the nearest, into the model and graphs that `nixfied/kernel` takes. */
export function compileProject(project?: string): Promise<Assets> {
  return compileDeclaration(process.cwd(), process.env as Record<string, string>, project);
}
