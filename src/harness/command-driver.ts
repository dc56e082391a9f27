import type { RunPlan, SnapshotDescription } from "../api/data.js";
import type { RunRecord } from "../kernel/runs/records.js";
import { Call, documentIn, errorOf, type Launcher } from "./call.js";
import type { Driver } from "./driver.js";
import type { RunOptions } from "./test-slot.js";

export function exclusionFlags({ excludeServices = [] }: RunOptions): string[] {
  return excludeServices.map((name) => `--exclude-services=${name}`);
}

/** Drives any runtime through its command, and reads only its exit codes and its JSON. */
export function commandDriver(launcher: Launcher): Driver {
  async function ask<Document>(words: string[], ...rest: string[]): Promise<Document> {
    const result = await new Call(launcher, [...words, "--json", ...rest]).finish();
    if (result.exitCode !== 0) throw errorOf(["nixfied", ...words, ...rest].join(" "), result);
    return documentIn<Document>(result.stdout) as Document;
  }
  return {
    operate: (service, op) => ask(["svc", service, op]),
    snapshot: (service, name) => ask<SnapshotDescription>(["svc", service, "snapshot"], "--", name),
    rollback: (service, name) => ask(["svc", service, "rollback"], "--", name),
    fault: (fault, service) =>
      ask([
        "framework::fault",
        fault.kind,
        ...(service === undefined ? [] : [service]),
        ...("ms" in fault ? [String(fault.ms)] : []),
      ]),
    servicesOf: async (task) => (await ask<RunPlan>(["run-task", task, "--dry-run"])).services,
    async run({ kind, id }, options) {
      const words = [`run-${kind}`, id, "--json", ...exclusionFlags(options), "--", ...(options.args ?? [])];
      const result = await new Call(launcher, words).finish();
      const record = documentIn<RunRecord>(result.stdout);
      if (record?.runId === undefined) throw errorOf(`nixfied run-${kind} ${id}`, result);
      return { ...record, output: result.stderr };
    },
    log: async (service, lines) =>
      (await new Call(launcher, ["svc", service, "log", `--lines=${lines}`]).finish()).stdout,
  };
}
