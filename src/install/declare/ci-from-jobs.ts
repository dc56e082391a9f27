// In CI each job gets a machine of its own. Here the jobs run one after the other, so each gets empty servers again,
// and the files as they were.
import { awaitedBy } from "../ci/job-order.js";
import type { JobReading } from "../ci/read-job.js";
import type { ClassifiedContainer } from "../containers/roles.js";
import { copyReasonOf, Risk } from "../safety/verdict.js";
import { serviceCalled, type DraftService } from "../servers/draft-service.js";
import { isApplication } from "./applications.js";
import { addCleanFileTasks, needsFilesRestored } from "./clean-files.js";
import { copyCausesOf, installHooksFor } from "./in-a-copy.js";
import { addPieces } from "./job-tasks.js";
import { containersOfJob, serversOfJob, type Project } from "./project.js";
import type { DraftTask } from "./task-list.js";

export interface JobTasks {
  reading: JobReading;
  tasks: DraftTask[];
}

/** Makes tasks of the steps of each job that `ci` runs. */
export function addJobTasks(project: Project): JobTasks[] {
  return project.jobs.map((reading) => {
    const { file, name, part } = reading.job;
    const label = part === "" ? name : (/=(\S*)/.exec(part)?.[1] ?? name);
    const servers = serversOfJob(project, reading);
    const tasks = addPieces(project, reading.pieces, { file, servers, copyRisk: Risk.unsure, label });
    return { reading, tasks };
  });
}

/** Adds to a job's tasks the containers that it runs to their end, and the applications that it starts with Compose. */
function withContainers(
  project: Project,
  { reading, tasks }: JobTasks,
  oneShots: Map<ClassifiedContainer, DraftTask>,
): JobTasks {
  const containers = containersOfJob(project, reading);
  const applications = containers.flatMap(
    ({ name, role }) => (role === "application" && serviceCalled(project.services, name)) || [],
  );
  for (const task of tasks.filter(({ isTest }) => isTest)) task.services.push(...applications);
  const first = [...oneShots].flatMap(([container, task]) => (containers.includes(container) ? task : []));
  for (const task of first) task.copyReason = task.verdict && copyReasonOf(task.verdict, Risk.unsure);
  return { reading, tasks: [...first, ...tasks] };
}

const servicesOf = (jobs: JobTasks[]): DraftService[] => [
  ...new Set(jobs.flatMap(({ tasks }) => tasks.flatMap(({ services }) => services))),
];

const setsVariables = ({ tasks }: JobTasks): boolean => tasks.some(({ command }) => command.includes("GITHUB_ENV"));

/** What the jobs before this one have left that it must not see: data, running applications and variables. */
function leftFor(job: JobTasks, earlier: JobTasks[]): { services: DraftService[]; hasVariables: boolean } {
  const used = servicesOf(earlier);
  // A job that names no server only borrows those of the slot, and expects nothing of their data.
  const servers = job.reading.containers.length === 0 ? [] : servicesOf([job]).filter((one) => used.includes(one));
  // The next tests may start the application themselves, on the same port.
  const applications = servers.length > 0 || job.tasks.some(({ isTest }) => isTest) ? used.filter(isApplication) : [];
  return {
    services: [...new Set([...applications, ...servers])],
    hasVariables: setsVariables(job) && earlier.some(setsVariables),
  };
}

function resetTask({ tasks }: Project, left: ReturnType<typeof leftFor>[]): DraftTask {
  const services = [...new Set(left.flatMap((one) => one.services))];
  // The services get their final names later.
  const lateCommand = (): string =>
    [
      ...services.filter(isApplication).map(({ name }) => `nixfied svc ${name} stop`),
      ...services.filter((one) => !isApplication(one)).map(({ name }) => `nixfied svc ${name} reset`),
      ...(left.some(({ hasVariables }) => hasVariables) ? ['rm -f "$STATE_DIR/github-env"'] : []),
    ].join("\n");
  const summary = "Give the next job of ci empty servers";
  return tasks.add(["ci:reset"], { command: "", lateCommand, summary, freshData: true });
}

/** Lists the tasks of `ci` in their order. A task may come more than once. */
export function ciFromJobs(
  project: Project,
  ofSteps: JobTasks[],
  oneShots: Map<ClassifiedContainer, DraftTask>,
): DraftTask[] {
  const jobs = ofSteps.map((job) => withContainers(project, job, oneShots));
  const work = jobs.flatMap(({ tasks }) => tasks);
  const left = jobs.map((job, at) => leftFor(job, jobs.slice(0, at)));
  const resets = left.map(({ services, hasVariables }) => services.length > 0 || hasVariables);
  const restores: boolean[] = [];
  for (const [at, { reading, tasks }] of jobs.entries()) {
    // GitLab hands a job what the earlier stages have made, and on GitHub a step fetches that.
    const getsFiles =
      reading.job.steps[0]?.lines !== undefined || reading.skipped.some(({ lacks }) => lacks === "artifact");
    const awaited = getsFiles ? awaitedBy(reading, project.jobs) : [];
    const earlier = jobs
      .slice(Math.max(0, restores.lastIndexOf(true)), at)
      .filter((other) => !awaited.includes(other.reading));
    restores.push(
      needsFilesRestored(
        project,
        earlier.flatMap((other) => other.tasks),
        tasks,
      ),
    );
  }
  const { commit, restore } = addCleanFileTasks(project, work, restores.includes(true));
  const isInCopy = copyCausesOf([...commit, ...work]).length > 0;
  const hooks = isInCopy
    ? installHooksFor(
        project,
        jobs.map(({ reading }) => reading.job),
      )
    : [];
  const reset = resets.includes(true) ? [resetTask(project, left)] : [];
  return [
    ...commit,
    ...hooks,
    ...jobs.flatMap(({ tasks }, at) => [...(restores[at] ? restore : []), ...(resets[at] ? reset : []), ...tasks]),
  ];
}
