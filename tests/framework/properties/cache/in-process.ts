import * as fs from "node:fs";
import { join } from "node:path";
import { compileModel, publishAssets } from "../../../../src/compiler/compile.js";
import type { UnitProgress } from "../../../../src/kernel/cache/data.js";
import { planRun } from "../../../../src/kernel/runs/plan.js";
import { UnitCache } from "../../../../src/runtime/cache/unit-cache.js";
import { DataMarks } from "../../../../src/runtime/services/data-marks.js";
import { readAssets } from "../../../../src/runtime/workspace/assets.js";
import type { Workspace } from "../../../../src/runtime/workspace/workspace.js";
import type { RandomProject } from "./random-project.js";
import { CachedWorld, type Outcomes, type Run } from "./world.js";

/**
 * Drives the cache as a run does, but in this process, which is ten times as quick as the command. The service's rows
 * are the lines of a file in its data folder.
 */
export class InProcessWorld extends CachedWorld {
  private readonly assets;

  constructor(project: RandomProject, folder: string, declaration: object) {
    super(project, folder, declaration);
    this.assets = readAssets({ files: publishAssets(compileModel(declaration, { locate: () => "" })) });
  }

  private contextOf(hasFreshData: boolean) {
    const projectDir = join(this.state, "project");
    const checkoutDir = join(projectDir, this.checkout);
    const slotDir = join(checkoutDir, hasFreshData ? "fresh" : `dev-${this.slot}`);
    const folders = { root: this.root, checkout: this.root, stateRoot: this.state, projectDir, checkoutDir, slotDir };
    return { ...folders, env: "dev", slot: this.slot, excluded: [] };
  }

  private tableFile(hasFreshData: boolean) {
    const data = join(this.contextOf(hasFreshData).slotDir, "services/db/data");
    fs.mkdirSync(data, { recursive: true });
    if (!fs.existsSync(join(data, "rows"))) fs.writeFileSync(join(data, "rows"), "");
    return join(data, "rows");
  }

  override rows(hasFreshData = false) {
    return fs.readFileSync(this.tableFile(hasFreshData), "utf8").split("\n").slice(0, -1);
  }

  protected override dropRows(hasFreshData = false) {
    fs.writeFileSync(this.tableFile(hasFreshData), "");
  }

  override async run({ target, hasFreshData, isForced }: Run): Promise<Outcomes> {
    const { assets } = this;
    const caller = { PATH: "/usr/bin", CC: this.compiler };
    const context = this.contextOf(hasFreshData);
    const workspace = { assets, context, caller, dotenv: {}, dotenvTemplates: {} } as unknown as Workspace;
    const plan = planRun(assets, {
      target: { kind: target === "all" ? "workflow" : "task", id: target },
      excluded: [],
      holds: () => true,
      only: [],
      forceParallel: false,
      variables: {},
      processors: () => 1,
    });
    const progress = new Map<string, UnitProgress>();
    const cache = new UnitCache({
      workspace,
      serviceData: new DataMarks(workspace),
      plan,
      hasFreshData,
      forcedBy: isForced ? "--force" : undefined,
      exportsOf: () => ({}),
      argumentsOf: () => [],
      progressOf: ({ name }) => progress.get(name) ?? "waiting",
      note() {},
    });
    const { signal } = new AbortController();
    const rows = {
      list: () => this.rows(hasFreshData),
      add: (row: string) => fs.appendFileSync(this.tableFile(hasFreshData), `${row}\n`),
    };
    this.dropRows(true);
    const outcomes: Outcomes = {};
    for (const unit of plan.units) {
      const task = this.project.tasks.find(({ id }) => id === unit.taskId)!;
      progress.set(unit.name, "begun");
      if (task.needs.every((need) => outcomes[need]?.exitCode === 0)) {
        const hit = task.inputs.length > 0 ? await cache.lookUp(unit, signal) : undefined;
        const running = hit ? undefined : await cache.begin(unit, signal);
        const outcome = hit ? { exitCode: 0, log: hit.logBytes.toString() } : this.runTask(task, rows);
        const log = join(this.folder, "log");
        fs.writeFileSync(log, outcome.log);
        const pass = { log, stretches: [[1, outcome.log.length] as [1, number]], durationMs: 1 };
        await running?.finish(outcome.exitCode === 0 ? pass : undefined);
        running?.close();
        outcomes[task.id] = outcome;
        this.hits += Number(hit !== undefined);
      }
      progress.set(unit.name, "ended");
    }
    cache.close();
    await cache.markData();
    return outcomes;
  }
}
