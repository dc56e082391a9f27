import { existsSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { installation } from "../../api/installation.js";
import { STOP_EXIT_CODES } from "../../kernel/runs/verdict.js";
import { preconditionError, usageError } from "../../model/errors.js";
import { shellQuote } from "../../model/shell-quote.js";
import { junitXml } from "../../report/junit-xml.js";
import type { Check, Subject } from "../../verify/check.js";
import { checkRuntimeAnswers } from "../../verify/first-question.js";
import { checkRule, POLICY } from "../../verify/policy.js";
import { withAbsolutePaths } from "../../verify/runtime-command.js";
import { runScenarios } from "../../verify/scenarios.js";
import type { Handler } from "../invocation.js";
import type { Arguments } from "../table/arguments.js";

const LEVELS = { passed: "OK", failed: "ERROR", skipped: "SKIP" } as const;

function subjectOf(args: Arguments): Subject {
  const command = args.text("runtime");
  const named = args.text("runtime-files");
  if (named !== undefined && !statSync(named, { throwIfNoEntry: false })?.isDirectory())
    throw usageError(`--runtime-files: ${resolve(named)} is not a folder`);
  if (command !== undefined) return { runtime: withAbsolutePaths(command), runtimeFiles: named && resolve(named) };
  const { program, packageFolder } = installation;
  if (!existsSync(program))
    throw preconditionError("scenarios write declarations, and this build has no compiler. Name one with --runtime.");
  return {
    runtime: `${shellQuote(process.execPath)} ${shellQuote(program)}`,
    runtimeFiles: resolve(named ?? packageFolder),
  };
}

/** Empties the report first, so that a bad path fails early and an old report is never taken for this run's. */
function clearJunit(file: string): void {
  mkdirSync(dirname(resolve(file)), { recursive: true });
  writeFileSync(file, "");
}

function writeJunit(file: string, checks: Check[]): void {
  const cases = checks.map((check) => ({ ...check, suite: check.feature }));
  writeFileSync(file, junitXml("nixfied verify", cases));
}

export const verify: Handler = async (invocation) => {
  const { args, terminal } = invocation;
  const tags = args.list("tags");
  const name = args.text("scenario");
  const junit = args.text("junit");
  if (args.has("policy") && (args.has("tags") || name !== undefined))
    throw usageError("--policy runs no scenario, so it takes neither --tags nor --scenario");
  const subject = subjectOf(args);
  if (junit !== undefined) clearJunit(junit);
  const checks: Check[] = [];
  const onCheck = (check: Check): void => {
    checks.push(check);
    const why =
      check.detail && (check.status === "failed" ? `\n${check.detail.replace(/^/gm, "  ")}` : `: ${check.detail}`);
    terminal.note(LEVELS[check.status], `${check.name} (${check.location})${why}`);
  };
  const signal = await invocation.stoppable(async ({ stop }) => {
    if (args.has("policy")) for (const id of Object.keys(POLICY)) onCheck(checkRule(id, subject));
    else {
      if (args.has("runtime")) await checkRuntimeAnswers(subject.runtime, stop);
      if (stop.signal === undefined) await runScenarios({ ...subject, tags, name, stop, onCheck });
    }
    return stop.signal;
  });
  if (checks.length === 0 && signal === undefined) throw usageError("no scenario matches --tags and --scenario");

  checks.sort((left, right) => left.location.localeCompare(right.location, "en", { numeric: true }));
  const count = (status: Check["status"]): number => checks.filter((check) => check.status === status).length;
  const passed = count("passed");
  const failed = count("failed");
  const skipped = count("skipped");
  const ok = failed === 0 && signal === undefined;
  terminal.note(
    ok ? "OK" : "ERROR",
    `${signal ? "stopped after " : ""}${passed} passed, ${failed} failed, ${skipped} skipped`,
  );
  if (junit !== undefined) writeJunit(junit, checks);
  if (invocation.json) terminal.json({ version: 1, ok, runtime: subject.runtime, passed, failed, skipped, checks });
  return signal === undefined ? Number(!ok) : STOP_EXIT_CODES[signal];
};
