import { messageOf, usageError } from "../model/errors.js";
import { unknownName } from "../model/names.js";
import type { Check, Subject } from "./check.js";
import { compiledAssetsBreaches, cueBreaches, jqBreaches, shellDecisionBreaches, type CodeFile } from "./code-rules.js";
import { serviceInterfaceBreaches, serviceSelectorBreaches } from "./interface-rules.js";
import { runtimeFiles } from "./runtime-files.js";

interface Rule {
  name: string;
  /** Returns the breaches, or a string that says why the rule cannot be checked. */
  examine(subject: Subject): string[] | string;
}

function inFiles(breachesIn: (files: CodeFile[]) => string[] | undefined): Rule["examine"] {
  return ({ runtimeFiles: folder }) =>
    folder === undefined
      ? "name the folder with this runtime's code: --runtime-files <folder>"
      : (breachesIn(runtimeFiles(folder)) ?? `${folder} has no kernel folder and no source map of nixfied-runtime`);
}

/** The runtime policy: the rules that `verify --policy` checks, by id. */
export const POLICY: Record<string, Rule> = {
  "no-cue": { name: "Nothing is written in CUE", examine: inFiles(cueBreaches) },
  "no-jq": { name: "No runtime or check path needs jq to be installed", examine: inFiles(jqBreaches) },
  "no-shell-decisions": {
    name: "No shell code decides about records, summaries, status, service policy or probes",
    examine: inFiles(shellDecisionBreaches),
  },
  "compiled-assets-only": { name: "The kernel reads compiled assets only", examine: inFiles(compiledAssetsBreaches) },
  "one-service-interface": {
    name: "svc::<service>::<op> is the one public service interface",
    examine: ({ runtime }) => serviceInterfaceBreaches(runtime),
  },
  "one-service-selector": {
    name: "--exclude-services is the one selector of services for a run",
    examine: ({ runtime }) => serviceSelectorBreaches(runtime),
  },
};

function verdictOn(rule: Rule, subject: Subject): Pick<Check, "status" | "detail"> {
  try {
    const found = rule.examine(subject);
    if (typeof found === "string") return { status: "skipped", detail: found };
    return { status: found.length === 0 ? "passed" : "failed", detail: found.join("\n") };
  } catch (error) {
    return { status: "failed", detail: messageOf(error) };
  }
}

export function checkRule(id: string, subject: Subject): Check {
  const rule = Object.hasOwn(POLICY, id) ? POLICY[id] : undefined;
  if (rule === undefined) throw usageError(unknownName("rule", id, Object.keys(POLICY)));
  const began = Date.now();
  const { status, detail } = verdictOn(rule, subject);
  const durationMs = Date.now() - began;
  return { area: "policy", feature: "Runtime policy", name: rule.name, location: id, status, durationMs, detail };
}
