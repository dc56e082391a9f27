// Finds the workflows of GitHub Actions, and follows their calls of each other.
import { join } from "node:path";
import { isRecord, mapValues } from "../../../model/names.js";
import type { Repository } from "../../files/repository.js";
import { mappingOf, textOf, textsOf, type Mapping } from "../../files/user-files.js";
import { placeholder } from "../../files/values.js";
import { newJob, type Job } from "../job.js";
import { valueOf } from "./expressions.js";
import { jobOf, partsOfJob, type Declared, type Part } from "./jobs.js";
import { WORKSPACE } from "./steps.js";

/** Forgejo and Gitea run workflows of the same form. */
const FOLDERS = [".github/workflows", ".forgejo/workflows", ".gitea/workflows"];
const CHECKS_A_CHANGE = /^(push|pull_request|pull_request_target|merge_group)$/;
const NOT_FOR_A_CHANGE = "it does not run for a push or a pull request";
/** GitHub allows no longer chain of calls. */
const MAX_DEPTH = 10;
const MAX_JOBS = 1000;

const eventsOf = ({ on = "push" }: Mapping): string[] => (isRecord(on) ? Object.keys(on) : textsOf(on));

function changeEventsOf(workflow: Mapping): string[] {
  const filtersOf = (event: string): Mapping => mappingOf(mappingOf(workflow.on)[event]);
  const isForTags = (event: string): boolean =>
    "tags" in filtersOf(event) && !Object.keys(filtersOf(event)).some((key) => key.startsWith("branches"));
  const isOnClose = (event: string): boolean => textsOf(filtersOf(event).types).join() === "closed";
  return eventsOf(workflow).filter((event) => CHECKS_A_CHANGE.test(event) && !isForTags(event) && !isOnClose(event));
}

/** A run here stands for a pull request, or else for a push to a branch that is never the one that is deployed. */
function contextsFor(workflow: Mapping): Mapping {
  const trigger =
    changeEventsOf(workflow).join() === "push"
      ? { event_name: "push", ref: "refs/heads/local" }
      : { event_name: "pull_request", ref: "refs/pull/1/merge" };
  return {
    secrets: {},
    vars: {},
    runner: { os: "Linux", temp: placeholder("TMPDIR") },
    github: { ...trigger, workspace: WORKSPACE, sha: "local", run_id: "0", run_attempt: "1" },
  };
}

/** How a workflow is reached: by an event, or through the jobs that call it. */
interface Call extends Pick<Job, "callers" | "part" | "otherParts" | "obstacle"> {
  contexts: Mapping;
  inputs: Mapping;
}

class WorkflowReader {
  readonly jobs: Job[] = [];
  readonly workflows = new Map<string, Mapping>();
  readonly called = new Set<string>();
  private readonly repository: Repository;

  constructor(repository: Repository) {
    this.repository = repository;
    for (const folder of FOLDERS.map((name) => join(repository.top, name)))
      for (const name of repository.namesIn(folder).filter((one) => /\.ya?ml$/.test(one)))
        this.workflows.set(join(folder, name), mappingOf(repository.yaml(join(folder, name))[0]?.value));
  }

  start(file: string, obstacle?: string): void {
    const contexts = contextsFor(this.workflows.get(file) as Mapping);
    this.read(file, { contexts, inputs: {}, callers: [], part: "", otherParts: [], obstacle });
  }

  private read(file: string, call: Call): void {
    const workflow = this.workflows.get(file) as Mapping;
    const declared = mappingOf(mappingOf(mappingOf(workflow.on).workflow_call).inputs);
    const inputs = { ...mapValues(declared, (one) => mappingOf(one).default ?? null), ...call.inputs };
    for (const [name, value] of Object.entries(mappingOf(workflow.jobs))) {
      const job = mappingOf(value);
      for (const own of partsOfJob(job, { ...call.contexts, inputs })) {
        const part = {
          contexts: own.contexts,
          part: [call.part, own.part].filter(Boolean).join(" "),
          otherParts: [...call.otherParts, ...own.otherParts],
          obstacle: call.obstacle ?? own.obstacle,
        };
        if (job.uses !== undefined) this.follow({ file, workflow, name, job }, part, call);
        else this.jobs.push({ ...jobOf(this.repository, { file, workflow, name, job }, part), callers: call.callers });
      }
    }
  }

  private follow({ file, name, job }: Declared, { contexts, ...part }: Part, outer: Call): void {
    const uses = textOf(job.uses) ?? "";
    const target = join(this.repository.top, uses);
    const callers = [...outer.callers, { file, name }];
    const isEndless = callers.some((one) => one.file === target) || callers.length > MAX_DEPTH;
    const hasJobs = Object.keys(mappingOf(this.workflows.get(target)?.jobs)).length > 0;
    if (!hasJobs || isEndless || this.jobs.length > MAX_JOBS || part.obstacle !== undefined) {
      if (hasJobs) this.called.add(target);
      const obstacle = part.obstacle ?? `it calls the workflow ${uses}, which cannot be read here`;
      return void this.jobs.push(
        newJob(file, name, { ...part, obstacle, isUnread: part.obstacle === undefined, callers: outer.callers }),
      );
    }
    this.called.add(target);
    const inputs = mapValues(mappingOf(job.with), (value) => valueOf(value, contexts));
    this.read(target, { ...part, contexts: outer.contexts, inputs, callers });
  }
}

/** Reads the jobs of GitHub Actions. A reusable workflow gives its jobs once for each call. */
export function githubJobs(repository: Repository): Job[] {
  const reader = new WorkflowReader(repository);
  const { workflows, jobs, called } = reader;
  const isRead = (file: string): boolean =>
    jobs.some((job) => job.file === file || job.callers.some((caller) => caller.file === file));
  const isReusable = (workflow: Mapping): boolean => eventsOf(workflow).includes("workflow_call");
  for (const [file, workflow] of workflows) if (changeEventsOf(workflow).length > 0) reader.start(file);
  for (const [file, workflow] of workflows)
    if (!isRead(file) && !isReusable(workflow)) reader.start(file, NOT_FOR_A_CHANGE);
  // Another repository may call a workflow that none here does.
  for (const file of workflows.keys())
    if (!isRead(file)) reader.start(file, called.has(file) ? "the job that calls it is left out" : undefined);
  return jobs;
}
