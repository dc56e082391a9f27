import type { EnvironmentCheck } from "../../kernel/isolation/report.js";
import { asUserError } from "../../model/errors.js";
import { checkFolders, checkServiceData } from "./folders.js";
import { checkNetwork } from "./network.js";
import { checkPortHolders, checkPortPlan } from "./ports.js";
import type { Check, Subject } from "./problem.js";
import { checkPrograms } from "./programs.js";
import { checkRegistry } from "./registry.js";
import { checkDotenv, checkVariables } from "./variables.js";

export const CHECKS = {
  variables: checkVariables,
  "port-plan": checkPortPlan,
  programs: checkPrograms,
  folders: checkFolders,
  ports: checkPortHolders,
  "service-data": checkServiceData,
  registry: checkRegistry,
  dotenv: checkDotenv,
  network: checkNetwork,
} satisfies Record<string, Check>;

async function verdictOf(name: string, check: Check, subject: Subject): Promise<EnvironmentCheck> {
  try {
    const { problems, fine } = await check(subject);
    if (problems.length === 0) return { name, status: "ok", detail: fine };
    const status = problems.some((problem) => problem.status === "failed") ? "failed" : "warn";
    return { name, status, detail: [...new Set(problems.map(({ text }) => text))].join("\n") };
  } catch (error) {
    return { name, status: "failed", detail: asUserError(error).message };
  }
}

/** Runs the checks of `validate-env` on a slot. It changes nothing. */
export function validateSlot(subject: Subject, checks: Record<string, Check> = CHECKS): Promise<EnvironmentCheck[]> {
  return Promise.all(Object.entries(checks).map(([name, check]) => verdictOf(name, check, subject)));
}
