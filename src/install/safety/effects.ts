import { isEnvFile } from "../files/env-files.js";
import { excerpt } from "../files/notes.js";
import type { Repository } from "../files/repository.js";
import { hostsAmong, isProjectsTest, outsideCommandAmong, pathsChangedBy } from "./arguments.js";
import { OWN_PROCESS, pathsAmong, placeOf, placeWritten, UNKNOWN } from "./paths.js";
import { OUTSIDE, type Program } from "./program-table.js";
import { launched } from "./programs.js";
import { Risk, type Finding } from "./verdict.js";

/** The names of what builds and tests leave behind. */
const BUILD_OUTPUT =
  /(^|\/)(dist|build|out|target|coverage|reports?|test-results|__pycache__|\.(next|nuxt|nyc_output|\w*cache))(\/|$)|\.(log|out|tsbuildinfo)$/;
const LOCAL_HOST = /^([\w-]+|127\.[\d.]+|0\.0\.0\.0|\[::1\]|.+\.localhost)$/;

/** Collects what one simple command does to files and machines. */
export class Effects {
  private readonly repository: Repository;
  private readonly folder: string;
  /** The command as it is written. */
  private readonly text: string;
  private readonly findings: Finding[];

  constructor(repository: Repository, folder: string, text: string, findings: Finding[]) {
    this.repository = repository;
    this.folder = folder;
    this.text = text;
    this.findings = findings;
  }

  note(risk: Risk, what: string): void {
    const reason = `${excerpt(this.text)} ${what}`;
    this.findings.push({ risk, reason, isRemote: what === OUTSIDE.remote, isEndless: what === OUTSIDE.watches });
  }

  /** Notes that the command may act outside a copy, as far as one can tell. */
  fear(what: string, isRemote = false): void {
    this.findings.push({ risk: Risk.outside, reason: `${excerpt(this.text)} ${what}`, isRemote, isFeared: true });
  }

  /** Notes that the command writes or deletes a path. */
  write(path: string, isRemoved = false): void {
    const place = placeWritten(this.repository, this.folder, path);
    if (place.is === "unknown") this.fear("changes a path that is not known before it runs");
    if (place.is === "outside") this.note(Risk.outside, "changes files outside the project");
    if (place.is !== "project") return;
    const isThere = this.repository.has(place.path);
    const isExact = !/[*?[\uE000]/.test(place.path);
    const isOutput = BUILD_OUTPUT.test(place.path) && ((isExact && !isThere) || this.repository.isIgnored(place.path));
    const isNew = isExact && !isThere && !isRemoved;
    const verb = isRemoved ? "deletes" : isThere ? "overwrites" : "writes";
    const risk = (isOutput || isNew) && !isEnvFile(place.path) ? Risk.unsure : Risk.changes;
    if (!isExact || place.path === ".") return this.note(risk, "changes files");
    const written = isRemoved ? undefined : place.path;
    this.findings.push({ risk, reason: `${excerpt(this.text)} ${verb} ${place.path}`, written });
  }

  /** Notes a command that may change anything in its folder or among its arguments, if one of those is outside. */
  stayInside(args: string[]): void {
    const { is } = placeWritten(this.repository, this.folder, ".");
    if (is === "outside") this.note(Risk.outside, "runs outside the project");
    if (is === "unknown") this.fear("runs in a folder that is not known before it runs");
    if (pathsAmong(args).some((path) => placeOf(this.repository, this.folder, path).is === "outside"))
      this.fear("uses a path outside the project");
  }

  notUnderstood(args: string[]): void {
    this.stayInside(args);
    const wrapped = outsideCommandAmong(args);
    if (wrapped !== undefined) this.fear(`may run ${excerpt(wrapped)}, which acts outside a copy`);
    this.note(Risk.unsure, "is not known to be harmless");
  }

  /** Notes what a program does, by its row in the table. `input` is what it gets on its standard input. */
  run(words: string[], facts: Program | undefined, input: string): void {
    const [program = "", ...args] = launched(words);
    const does = facts?.does ?? (isProjectsTest(program) ? "runs" : "unknown");
    if (Object.hasOwn(OUTSIDE, does)) return this.note(Risk.outside, OUTSIDE[does as keyof typeof OUTSIDE]);
    if (does === "reads") return;
    if (does === "signals") return this.signal(args);
    if (does === "queries" || does === "fetches") this.dial(args, does === "fetches");
    if (does === "unknown") this.notUnderstood([...args, input]);
    if (does === "runs" || does === "changes") this.stayInside(args);
    if (does === "changes") this.note(Risk.changes, "changes files");
    // An unknown argument could be a flag such as `--fix`.
    if (does === "runs" && args.some((word) => word.startsWith(UNKNOWN)))
      this.note(Risk.unsure, "has an argument that is not known before it runs");
    for (const path of pathsChangedBy(args, facts)) this.write(path, does === "removes");
  }

  private signal(args: string[]): void {
    const targets = args.filter((word, at) => !(at === 0 && word.startsWith("-")) && args[at - 1] !== "-s");
    const isOwn = (target: string): boolean => target === OWN_PROCESS || target.startsWith("%");
    if (args[0] !== "-0" && !targets.every(isOwn)) this.note(Risk.outside, OUTSIDE.kills);
  }

  /** Notes a client whose arguments name another machine. `needsUrl` is false for a database's, which has a default. */
  dial(args: string[], needsUrl: boolean): void {
    const hosts = hostsAmong(args, needsUrl);
    // A client's unknown address is one of the slot's variables, but an unknown URL could lead anywhere.
    const isLocal = (host: string): boolean => LOCAL_HOST.test(host) || (!needsUrl && host.includes(UNKNOWN));
    if (!hosts.every(isLocal)) this.note(Risk.outside, OUTSIDE.remote);
    else if (needsUrl && hosts.length === 0) this.fear("may reach another machine", true);
  }
}
