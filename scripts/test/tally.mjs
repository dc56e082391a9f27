import { existsSync } from "node:fs";
import { relative } from "node:path";
import { readJson } from "../set-up.mjs";

/** @typedef {{ result: { status: string, error_message?: string }, embeddings?: { data: string }[] }} ReportedStep */

const SHOWN_LINES = 5;
const SHOWN_COLUMNS = 200;

/** Counts tests and scenarios. A stage that fails with no failed test of its own counts as one failure. */
export class Tally {
  passed = 0;
  failed = 0;
  skipped = 0;
  /** @type {string[]} */
  #notes = [];
  /** @type {string[]} */
  #failures = [];

  /**
   * Repeats a failure in the summary, because a reader of a long log may see only its end.
   * @param {string} name @param {string} message @returns {void}
   */
  #addFailure(name, message) {
    const lines = message.split("\n").filter((line) => !/^\s*(at |$)/.test(line));
    this.#failures.push(
      `FAIL: ${name}`,
      ...lines.slice(0, SHOWN_LINES).map((line) => `  ${line.slice(0, SHOWN_COLUMNS)}`),
    );
  }

  /** @param {string} name @param {number} exitCode @param {number} [failedTests] @returns {void} */
  addStage(name, exitCode, failedTests = 0) {
    if (exitCode === 0 && failedTests === 0) return;
    this.failed += Math.max(failedTests, 1);
    this.#notes.push(`ERROR: ${name} failed`);
  }

  /** Counts a whole stage that cannot run here as one skipped test. @param {string} reason @returns {void} */
  addSkipped(reason) {
    this.skipped++;
    this.#notes.push(`SKIP: ${reason}`);
  }

  /** @param {number} exitCode @param {string} file @returns {void} */
  addVitest(exitCode, file) {
    const report = existsSync(file) ? readJson(file) : {};
    const { numTotalTests = 0, numPassedTests = 0, numFailedTests = 0, testResults = [] } = report;
    for (const { name, message, assertionResults } of testResults) {
      const path = relative(".", name);
      if (message) this.#addFailure(path, message);
      for (const { fullName, status, failureMessages } of assertionResults)
        if (status === "failed") this.#addFailure(`${path}: ${fullName}`, failureMessages.join("\n"));
    }
    this.passed += numPassedTests;
    this.skipped += numTotalTests - numPassedTests - numFailedTests;
    this.addStage("vitest", exitCode, numFailedTests);
  }

  /** @param {number} exitCode @param {string} file @returns {void} */
  addCucumber(exitCode, file) {
    /** @type {{ uri: string, elements: { name: string, line: number, steps: ReportedStep[] }[] }[]} */
    let features = [];
    try {
      features = readJson(file);
    } catch {
      exitCode ||= 1; // It ended before it wrote its report.
    }
    let failures = 0;
    const scenarios = features.flatMap(({ uri, elements }) => elements.map((scenario) => ({ uri, ...scenario })));
    for (const { uri, line, name, steps } of scenarios) {
      const results = steps.map(({ result }) => result);
      const failure = results.find(({ status }) => status !== "passed" && status !== "skipped");
      if (failure !== undefined) {
        failures++;
        this.#addFailure(`${uri}:${line}: ${name}`, failure.error_message ?? `a step is ${failure.status}`);
      } else if (results.some(({ status }) => status === "skipped")) this.skipped++;
      else this.passed++;
      const attached = steps.flatMap((step) => step.embeddings ?? []).map(({ data }) => atob(data));
      this.#notes.push(...attached.filter((text) => text.startsWith("SKIP: ")));
    }
    this.addStage("cucumber", exitCode, failures);
  }

  /** @param {number} exitCode @param {string} file what `nixfied verify --json` printed @returns {void} */
  addVerify(exitCode, file) {
    /** @type {import("../../src/verify/check.js").Check[]} */
    let checks = [];
    try {
      checks = readJson(file).checks ?? [];
    } catch {
      // It ended before it wrote its report.
    }
    if (checks.length === 0) exitCode ||= 1;
    const failures = checks.filter(({ status }) => status === "failed");
    const skips = checks.filter(({ status }) => status === "skipped");
    for (const { location, name, detail } of failures) this.#addFailure(`${location}: ${name}`, detail);
    for (const { detail } of skips) this.#notes.push(`SKIP: ${detail}`);
    this.passed += checks.length - failures.length - skips.length;
    this.skipped += skips.length;
    this.addStage("nixfied verify", exitCode, failures.length);
  }

  /** @returns {string} */
  toString() {
    const counts = `${this.passed} passed, ${this.failed} failed, ${this.skipped} skipped`;
    return [...new Set(this.#notes), ...this.#failures, counts].join("\n");
  }
}
