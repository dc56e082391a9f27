import { parse } from "unbash";
import { defaultRequest } from "../containers/find-compose.js";
import { readCompose } from "../containers/compose-file.js";
import { newContainer, type Container } from "../containers/container.js";
import { containerOfRun, firstOperand, flagVariables } from "../containers/docker-run.js";
import { withRoles, type ClassifiedContainer } from "../containers/roles.js";
import { exampleOf, isEnvFile, readEnvFile } from "../files/env-files.js";
import { excerpt } from "../files/notes.js";
import { expandValue, literal, type Values } from "../files/values.js";
import type { Recipes } from "../recipes/recipes.js";
import { factsOf } from "../safety/programs.js";
import { flagValues } from "../shell/words.js";
import { changesShell } from "../steps/chunks.js";
import { readContainer } from "../steps/container-steps.js";
import { isCheck, isWork, kindOf } from "../steps/kinds.js";
import { NOTHING_NEEDED } from "../steps/needed.js";
import { withOwnLogs } from "../steps/own-logs.js";
import { obstaclesOf, readStep, type Omission, type Piece, type Reading, type Surroundings } from "../steps/pieces.js";
import type { Job, JobStep } from "./job.js";

/** A CI job translated for a developer's machine: the commands to run, and the containers that they need. */
export interface JobReading extends Reading {
  job: Job;
  /** The containers that are up while its tests run. */
  containers: ClassifiedContainer[];
  /** True if the job runs a container that loads `.env`, so the user must create that file from its example. */
  needsDotenv: boolean;
  /** The steps whose work a slot has already done, such as a checkout or an install. */
  replaced: string[];
}

/** The commands that the tests after them cannot do without, as a reason quotes them. */
const LACKS: [RegExp, Omission["lacks"]][] = [
  [/^`(docker|podman)([ -]compose.*)? (run|exec)\b/, "container"],
  [/^`git clone\b/, "repository"],
];
const SAYS_IT_TESTS = /^(run|execute)\b.*\b(tests?|specs?|suite)\b|^[\w-]* ?tests?$/i;
const SAYS_IT_PREPARES =
  /\b(set ?up|prepare|install|upload|create|migrat\w+|seed\w*|build|server|database|db|report)\b/i;

/**
 * Describes as a container the server that a line such as `systemctl start mysql` starts on the CI runner. On GitHub's
 * runners, MySQL's root password is `root`.
 */
function systemServers(file: string, line: string): Container[] {
  const product = /\b(postgres|mysql|mariadb|redis|mongo|memcached|rabbitmq)/.exec(line)?.[1];
  const environment: Values = new Map(product === "mysql" ? [["MYSQL_ROOT_PASSWORD", literal("root")]] : []);
  return product === undefined ? [] : [newContainer(product, file, { image: product, environment })];
}

class JobReader implements JobReading {
  readonly job: Job;
  readonly containers: ClassifiedContainer[];
  readonly pieces: Piece[] = [];
  readonly skipped: Omission[];
  /** The pieces of the steps that are given a secret. */
  readonly withSecrets = new Set<Piece>();
  readonly replaced: string[];
  needsDotenv = false;
  private readonly recipes: Recipes;
  /**
   * The variables of the env files that the job copies into place, as in `cp .env.ci .env`. Later steps get them
   * directly, because the developer's own file is not overwritten and may differ.
   */
  private readonly copied: Values = new Map();
  private readonly makers = new Map<string, Omission>();
  private composeFiles: string | undefined;

  constructor(recipes: Recipes, job: Job) {
    [this.recipes, this.job, this.skipped] = [recipes, job, [...job.skipped]];
    this.replaced = [...job.replaced];
    this.containers = withRoles(recipes.repository, job.containers);
    const surroundings = { text: job.steps.map(({ script }) => script).join("\n"), needed: NOTHING_NEEDED };
    for (const step of job.steps) {
      const [before, omissions] = [this.pieces.length, this.skipped.length];
      this.take(readStep(recipes, this.withoutOutsideLines(step, surroundings), surroundings));
      const added = this.pieces.slice(before);
      if (step.hasOwnSecrets) for (const piece of added) this.withSecrets.add(piece);
      if (!added.some(isWork) && this.skipped.length === omissions) this.replaced.push(excerpt(step.script));
      this.believeTitle(step, added);
      this.noteLostFiles(step, added, this.skipped.slice(omissions));
      if (added.some(({ kind }) => kind === "test"))
        for (const earlier of obstaclesOf({ skipped: this.skipped.slice(0, omissions) }))
          earlier.lacks ??= LACKS.find(([command]) => command.test(earlier.reason))?.[1];
    }
  }

  /** A step may wait for a file in /tmp that a step which is left out would have made. */
  private noteLostFiles({ script }: JobStep, added: Piece[], skipped: Omission[]): void {
    const pathsIn = (text: string): string[] => text.match(/\/tmp\/[\w./-]+/g) ?? [];
    for (const maker of added.flatMap((piece) => pathsIn(piece.script)).map((path) => this.makers.get(path)))
      if (maker !== undefined) maker.lacks ??= "file";
    const [obstacle] = obstaclesOf({ skipped });
    if (obstacle !== undefined) for (const path of pathsIn(script)) this.makers.set(path, obstacle);
  }

  /** A step that is named "Run the tests" does that, also with a script whose name says nothing. */
  private believeTitle({ title = "" }: JobStep, added: Piece[]): void {
    const last = added.findLast(
      ({ kind, words, isBackground }) => kind === "other" && !isBackground && !factsOf(words),
    );
    if (last && SAYS_IT_TESTS.test(title) && !SAYS_IT_PREPARES.test(title) && !added.some(isCheck)) last.kind = "test";
  }

  /** Leaves out the lines of a GitLab job that act outside a copy, unless they set something for the later lines. */
  private withoutOutsideLines(step: JobStep, surroundings: Surroundings): JobStep {
    const kept: string[] = [];
    for (const line of step.lines ?? []) {
      const script = [...kept, line].join("\n");
      const [obstacle] = obstaclesOf(readStep(this.recipes, { ...step, script }, { ...surroundings }));
      if (obstacle !== undefined && changesShell(parse(line))) return step;
      if (obstacle !== undefined) this.skipped.push({ ...obstacle, name: excerpt(line) });
      kept.push(obstacle === undefined ? line : "true");
    }
    return step.lines === undefined ? step : { ...step, script: kept.join("\n") };
  }

  private take({ pieces, skipped }: Reading, isInContainer = false): void {
    this.skipped.push(...skipped);
    const before = obstaclesOf(this).length;
    for (const piece of pieces) {
      // What follows a container's command that cannot run here may depend on it.
      if (isWork(piece) && obstaclesOf(this).length > before)
        this.leaveOut(piece, "it follows a command that is left out");
      else if (piece.kind !== "servers") this.add(piece);
      else if (!isInContainer) this.startServers(piece);
    }
  }

  leaveOut({ script, kind, words }: Piece, reason: string): void {
    const isSetup = factsOf(words)?.setup === "servers";
    const inner = words.map((_, at) => kindOf(words.slice(at)));
    this.skipped.push({ name: excerpt(script), reason, kind: inner.includes("test") ? "test" : kind, isSetup });
  }

  private add(piece: Piece): void {
    const { repository } = this.recipes;
    this.pieces.push({ ...piece, env: new Map([...this.copied, ...piece.env]) });
    const [program, from = "", to = ""] = piece.words;
    const source = repository.path(piece.folder, from);
    if (program !== "cp" || !isEnvFile(to) || source === exampleOf(repository, ".env")) return;
    for (const entry of readEnvFile(repository, source)?.values ?? []) this.copied.set(...entry);
  }

  private startServers(piece: Piece): void {
    const [program, ...args] = piece.words;
    const { file } = this.job;
    if (program?.endsWith("-compose")) return this.compose(piece, args);
    if (args[0] === "compose") return this.compose(piece, args.slice(1));
    const isDetached = args[0] === "run" && args.some((word) => /^(-[it]*d[it]*|--detach)$/.test(word));
    const started = /^(docker|podman)$/.test(program ?? "")
      ? [(isDetached && containerOfRun(file, args.slice(1), piece.env)) || []].flat()
      : systemServers(file, piece.script);
    this.containers.push(...withRoles(this.recipes.repository, started));
  }

  /**
   * Handles a `docker compose` command. The containers that it starts are added to the job's, and a command that it
   * runs in a container is translated to run on this machine.
   */
  private compose(piece: Piece, args: string[]): void {
    const { repository } = this.recipes;
    const flags = args.slice(0, firstOperand(args));
    const [action, ...rest] = args.slice(firstOperand(args));
    if (!/^(up|start|run|exec)$/.test(action ?? "")) return;
    const paths = (...names: string[]): string[] =>
      flagValues(flags, ...names).map((path) => repository.path(piece.folder, expandValue(path, piece.env).text));
    const named = paths("-f", "--file");
    const envFiles = paths("--env-file");
    const usual = named.length > 0 ? { files: named } : defaultRequest(repository, piece.folder);
    const request = { ...usual, ...(envFiles.length > 0 && { envFiles }), profiles: flagValues(flags, "--profile") };
    if (!request.files.every((file) => file !== "." && repository.has(file)))
      return this.leaveOut(piece, "its compose file was not found");
    this.composeFiles ??= request.files.join();
    if (this.composeFiles !== request.files.join())
      return this.leaveOut(piece, "the job has used other compose files before");
    const all = withRoles(repository, readCompose(repository, request));
    const operands = rest.slice(firstOperand(rest));
    const isUp = action === "up" || action === "start";
    const [commandService] = isUp ? flagValues(rest, "--exit-code-from") : operands;
    const wanted = new Set((isUp ? operands : [commandService]).filter((name) => all.some((one) => one.name === name)));
    if (wanted.size === 0) for (const { name, profiles } of all) if (profiles.length === 0) wanted.add(name);
    for (const name of wanted)
      for (const need of all.find((one) => one.name === name)?.dependsOn.keys() ?? []) wanted.add(need);
    const isNew = ({ name, role }: ClassifiedContainer): boolean =>
      wanted.has(name) &&
      (name !== commandService || role === "server") &&
      !this.containers.some((other) => other.name === name);
    this.containers.push(...all.filter(isNew).map((container) => ({ ...container, profiles: [] })));
    const container = all.find(({ name }) => name === commandService);
    if (container !== undefined) this.runIn(container, isUp ? [] : operands.slice(1), flagVariables(rest, piece.env));
    else if (commandService !== undefined) this.leaveOut(piece, `its compose file has no service ${commandService}`);
  }

  private runIn(container: ClassifiedContainer, words: string[], variables: Values): void {
    const { pieces, skipped } = readContainer(this.recipes, container, words.length > 0 ? words : undefined);
    const [first] = pieces;
    this.needsDotenv ||= container.fromDotenv.length > 0;
    // The container's command relies on what its Dockerfile compiled, so run the Dockerfile's build commands first.
    const built = (first && container.dockerfile?.runs) ?? [];
    const builds = built.flatMap((script) => readStep(this.recipes, { ...(first as Piece), script }).pieces);
    const all = [...builds.filter(({ kind }) => kind === "build"), ...pieces];
    const given = (piece: Piece): Piece => ({
      ...piece,
      env: new Map([...piece.env, ...variables]),
      container: container.name,
    });
    this.take({ pieces: all.map(given), skipped }, true);
  }
}

/** Reads a job's steps. After its last check, a step that is given a secret is taken to publish, and is left out. */
export function readJob(recipes: Recipes, job: Job): JobReading {
  const reader = new JobReader(recipes, { ...job, steps: withOwnLogs(job.steps) });
  const last = reader.pieces.findLastIndex(
    (piece) => (isCheck(piece) || piece.kind === "build") && !piece.isBackground,
  );
  const pieces: Piece[] = [];
  for (const [at, piece] of reader.pieces.entries()) {
    if (piece.folder.startsWith("..")) {
      if (isWork(piece)) reader.leaveOut(piece, "it runs in a folder outside this project");
    } else if (at > last && isWork(piece) && reader.withSecrets.has(piece))
      reader.leaveOut(piece, "it comes after the tests and is given a secret, so it may publish");
    else if (at <= last || !piece.isBackground) pieces.push(piece);
    else
      reader.skipped.push({
        name: excerpt(piece.script),
        reason: "no test follows it",
        kind: "other",
        isSetup: true,
        isMinor: true,
      });
  }
  const { containers, skipped, needsDotenv, replaced } = reader;
  return { job, containers, skipped, needsDotenv, replaced, pieces };
}
