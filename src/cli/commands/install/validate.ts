import { validateDraft } from "../../../api/slots/validate.js";
import type { DraftCompiler } from "../../../api/project/source.js";
import type { Draft } from "../../../install/draft.js";
import { withoutNixCode } from "../../../install/files/declaration-text.js";
import type { EnvironmentCheck } from "../../../kernel/isolation/report.js";
import { asUserError } from "../../../model/errors.js";
import type { Level } from "../../../report/terminal.js";
import type { Invocation } from "../../invocation.js";

const MAX_LINES = 5;

export interface DraftCheck {
  ok: boolean;
  checks: EnvironmentCheck[];
  /** True if something that `ci` uses has failed. */
  stopsCi: boolean;
  /** For each failure, the service that it is about. Undefined for one that is about something else. */
  failedServices: (string | undefined)[];
  lines: [Level, string][];
}

export const compileDraft = (compiler: DraftCompiler, { declaration }: Draft): Record<string, string> =>
  compiler.compile(withoutNixCode(declaration));

/**
 * Checks a drafted declaration as `validate-env` would, without writing anything, and summarises the result in a few
 * lines. Returns undefined in `nixfied-runtime`, which has no compiler.
 */
export async function checkDraft(
  invocation: Invocation,
  root: string,
  draft: Draft,
  isFlake: boolean,
): Promise<DraftCheck | undefined> {
  const compiler = await invocation.program.source.draftCompiler?.();
  if (compiler === undefined) return undefined;
  const runChecks = async (): Promise<EnvironmentCheck[]> => {
    const files = compileDraft(compiler, draft);
    return validateDraft(invocation.loader.caller, { root, files, isFlake });
  };
  const checks = await runChecks().catch((error: unknown): EnvironmentCheck[] => [
    { name: "declaration", status: "failed", detail: asUserError(error).message },
  ]);
  const problems = checks.flatMap(
    ({ status, detail, problems: listed }) => listed ?? (status === "ok" ? [] : [{ status, text: detail }]),
  );
  const touchesCi = ({ text }: { text: string }): boolean => {
    const subject = /^service "([^"]+)"|^(task\.\S+): it /.exec(text);
    return subject === null || (draft.usedByCi ?? []).includes(subject[1] ?? (subject[2] as string));
  };
  const serviceOf = ({ text }: { text: string }): string | undefined => /^service "([^"]+)"/.exec(text)?.[1];
  const failures = problems.filter(({ status }) => status === "failed");
  // The draft's own warning has given the way forward for a missing server.
  const waitsForServer = (problem: { text: string }): boolean => draft.missing.includes(serviceOf(problem) ?? "");
  const ordered = [...new Set([...failures.filter(touchesCi), ...problems.filter(touchesCi), ...problems])].filter(
    (problem) => !waitsForServer(problem),
  );
  // One cause, such as a missing engine, may fail many services.
  const causeOf = (problem: (typeof problems)[0]): string =>
    `${touchesCi(problem)}${problem.text.replace(/^service "[^"]+": /, "")}`;
  const distinct = ordered.filter(
    (problem, at) => ordered.findIndex((other) => causeOf(other) === causeOf(problem)) === at,
  );
  const lines = distinct.slice(0, MAX_LINES).map((problem): [Level, string] => {
    const verdict = problem.status !== "failed" ? "warns" : touchesCi(problem) ? "fails" : "fails, but not for ci";
    return ["WARN", `validate-env ${verdict}: ${problem.text.replaceAll("\n", " ")}`];
  });
  if (ordered.length > lines.length) lines.push(["WARN", `validate-env lists ${ordered.length - lines.length} more`]);
  if (failures.length === 0)
    lines.push(["OK", `validate-env passes${isFlake ? ", but for the programs, which were not checked" : ""}`]);
  else if (failures.some(waitsForServer))
    lines.push(["WARN", "validate-env fails until the missing servers are there"]);
  // The next command begins by installing what it can.
  const lasting = failures.filter((problem) => !draft.installable.includes(serviceOf(problem) ?? ""));
  const failedServices = lasting.map(serviceOf);
  return { ok: failures.length === 0, checks, stopsCi: lasting.some(touchesCi), failedServices, lines };
}
