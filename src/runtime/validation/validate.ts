import type { EnvironmentCheck } from "../../kernel/isolation/report.js";
import { asUserError } from "../../model/errors.js";
import { trustFaults } from "../state/trust.js";
import { checkCheckout } from "./checkout.js";
import { checkDotenv } from "./dotenv.js";
import { checkFolders, checkServiceData } from "./folders.js";
import { checkNetwork } from "./network.js";
import { checkPortHolders, checkPortPlan } from "./ports.js";
import { fault, warning, type Check, type Subject } from "./problem.js";
import { checkPrograms } from "./programs.js";
import { checkRegistry } from "./registry.js";
import { checkVariables } from "./variables.js";

/** This check starts programs, and those from conda lie in the state folder. */
const checkTrustedPrograms: Check = async (subject) => {
  if (trustFaults(subject.workspace.context).length === 0) return checkPrograms(subject);
  return { problems: [warning("not checked, because other users can write to the state folder")], fine: "" };
};

export const CHECKS = {
  variables: checkVariables,
  "port-plan": checkPortPlan,
  programs: checkTrustedPrograms,
  folders: checkFolders,
  ports: checkPortHolders,
  "service-data": checkServiceData,
  registry: checkRegistry,
  dotenv: checkDotenv,
  network: checkNetwork,
  checkout: checkCheckout,
} satisfies Record<string, Check>;

async function verdictOf(name: string, check: Check, subject: Subject): Promise<EnvironmentCheck> {
  try {
    const { problems, fine } = await check(subject);
    if (problems.length === 0) return { name, status: "ok", detail: fine };
    const status = problems.some((problem) => problem.status === "failed") ? "failed" : "warn";
    const distinct = [...new Map(problems.map((problem) => [problem.text, problem])).values()];
    return { name, status, detail: distinct.map(({ text }) => text).join("\n"), problems: distinct };
  } catch (error) {
    const { message } = asUserError(error);
    return { name, status: "failed", detail: message, problems: [fault(message)] };
  }
}

/** Runs the checks of `validate-env` on a slot. It changes nothing. */
export async function validateSlot(
  subject: Subject,
  checks: Record<string, Check> = CHECKS,
): Promise<EnvironmentCheck[]> {
  const verdicts = await Promise.all(Object.entries(checks).map(([name, check]) => verdictOf(name, check, subject)));
  // That check knows only some of what a checkout may lack, so it has no OK to give.
  return verdicts.filter(({ name, status }) => name !== "checkout" || status !== "ok");
}
