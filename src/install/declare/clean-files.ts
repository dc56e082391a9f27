// A CI job starts on a clean checkout. In a copy, a commit of the developer's work gives it the same.
import { ROOT_MARKER } from "../../runtime/ephemeral/roots.js";
import { Risk, type Finding } from "../safety/verdict.js";
import { commandsOfTasks, isInGit } from "./in-a-copy.js";
import type { Project } from "./project.js";
import type { DraftTask } from "./task-list.js";

/** Matches the commands that look for changes, of which a CI job's checkout has none. */
const EXPECTS_CLEAN_CHECKOUT =
  /^git (diff.* --(exit-code|quiet)|diff( --name-only)?( HEAD)?$|status .*(-s|--porcelain)|ls-files .*(-[mo]|--others|--modified))/;
/** Keeps a task from the developer's own repository, even if the declaration no longer asks for a copy. */
const ONLY_IN_A_COPY = `test -f "$(git rev-parse --show-toplevel)/../${ROOT_MARKER}" || { echo "This task runs only in a copy." >&2; exit 1; }`;
/** The commit is amended so that the last message stays the developer's, which a step may check. */
const COMMIT = [
  "amend=$(git rev-parse --quiet --verify HEAD > /dev/null && echo --amend --no-edit || echo --message=first)",
  "git -c user.name=ci -c user.email=ci@localhost commit --quiet --allow-empty --no-verify --no-gpg-sign $amend",
];
const SETTINGS_FILE = /^\w[\w./-]*\.(ya?ml|json|toml|ini|exs|py|rb)$|^[\w./-]*\.env[\w.-]*$/;

const looksForChanges = (tasks: DraftTask[]): boolean =>
  commandsOfTasks(tasks).some((words) => EXPECTS_CLEAN_CHECKOUT.test(words.join(" ")));

const findingsOf = (tasks: DraftTask[]): Finding[] => tasks.flatMap(({ verdict }) => verdict?.findings ?? []);

/** The files of settings that tasks write and git ignores, such as `.env`. */
const ignoredSettingsOf = ({ repository }: Project, tasks: DraftTask[]): string[] => [
  ...new Set(
    findingsOf(tasks).flatMap(({ written = "" }) =>
      SETTINGS_FILE.test(written) && repository.isIgnored(written) ? written : [],
    ),
  ),
];

/** Whether the tasks of a job could be misled by what `earlier` tasks did to the files. */
export function needsFilesRestored(project: Project, earlier: DraftTask[], own: DraftTask[]): boolean {
  const changes = ({ risk, written }: Finding): boolean =>
    risk >= Risk.changes && !(written !== undefined && project.repository.isIgnored(written));
  // A job that copies the same settings into place finds them as it expects.
  const others = earlier.filter(
    ({ command }) => !(command.startsWith("cp ") && own.some((task) => task.command === command)),
  );
  const readsSettings = own.some(({ isTest }) => isTest) && ignoredSettingsOf(project, others).length > 0;
  return findingsOf(earlier).some(changes) || readsSettings || (earlier.length > 0 && looksForChanges(own));
}

/**
 * Adds the task that commits the copy's files, if a step would take the developer's changes for its own. With
 * `isRestored` it also adds the task that puts them back between two jobs.
 */
export function addCleanFileTasks(
  project: Project,
  work: DraftTask[],
  isRestored: boolean,
): Record<"commit" | "restore", DraftTask[]> {
  const { tasks, repository } = project;
  if (isRestored && !isInGit(project))
    repository.notes.warn(
      "one job of ci changes files that the next one sees. In a git repository, the install prevents that",
    );
  if (!isInGit(project) || !(isRestored || looksForChanges(work))) return { commit: [], restore: [] };
  const settings = isRestored ? ignoredSettingsOf(project, work).join(" ") : "";
  const ifAny = (line: string): string[] => (settings === "" ? [] : [line]);
  const add = ifAny(`for file in ${settings}; do [ ! -e "$file" ] || git add --force "$file"; done`);
  const copyReason = looksForChanges(work)
    ? "a step expects git to see no changes, so yours are committed there first"
    : "one job changes files that another reads, so yours are committed there first";
  const command = [ONLY_IN_A_COPY, "git add --all", ...add, ...COMMIT].join("\n");
  const commit = [tasks.add(["ci:commit"], { command, copyReason, ephemeral: true })];
  if (!isRestored) return { commit, restore: [] };
  const lines = [
    ONLY_IN_A_COPY,
    "git reset --quiet --hard",
    "git clean --quiet -fd",
    ...ifAny(`git clean --quiet -fx ${settings}`),
  ];
  const summary = "Give the next job of ci the files as they were";
  return { commit, restore: [tasks.add(["ci:restore"], { command: lines.join("\n"), summary, ephemeral: true })] };
}
