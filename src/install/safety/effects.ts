import { basename } from "node:path";
import { isEnvFile } from "../files/env-files.js";
import { excerpt } from "../files/notes.js";
import type { Repository } from "../files/repository.js";
import { flagValues, operandsOf } from "../shell/words.js";
import { OWN_PROCESS, pathsAmong, placeOf, placeWritten, UNKNOWN } from "./paths.js";
import { launched, OUTSIDE, type Program } from "./programs.js";
import { Risk, type Finding } from "./verdict.js";

/** The names of what builds and tests leave behind. */
const BUILD_OUTPUT =
  /(^|\/)(dist|build|out|target|coverage|reports?|test-results|__pycache__|\.(next|nuxt|nyc_output|\w*cache))(\/|$)|\.(log|out|tsbuildinfo)$/;
/** The long flags with which most tools are told where to write. */
const OUTPUT_FLAG =
  /^--?(out(put)?(-?(dir|file|path|document))?|(junit-?xml|log-?file|basetemp|coverprofile|coverageDirectory)|report-?(dir|file))$/i;
const PROJECTS_TEST = /^\.\/(.*[/._-])?(tests?|specs?|e2e)([/._-]|$)/;
const NEVER_A_PLAIN_WORD = /^((sudo|ssh|scp|pkill|killall|kubectl) \S|git push|docker[ -](compose|run|rm|exec|push))/;
const LOCAL_HOST = /^([\w-]+|127\.[\d.]+|0\.0\.0\.0|\[::1\]|.+\.localhost)$/;

const hostOf = (url: string): string => url.replace(/^\w+:\/\/([^/@]*@)?/, "").replace(/(:[^\]]*|[/?].*)$/s, "");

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
    this.note(risk, isExact && place.path !== "." ? `${verb} ${place.path}` : "changes files");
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
    // It may be a wrapper that the table lacks.
    const wrapped = args.find((_, at) => NEVER_A_PLAIN_WORD.test(args.slice(at, at + 2).join(" ")));
    if (wrapped !== undefined) this.fear(`may run ${wrapped}, which acts outside a copy`);
    this.note(Risk.unsure, "is not known to be harmless");
  }

  /** Notes what a program does, by its row in the table. `input` is what it gets on its standard input. */
  run(words: string[], facts: Program | undefined, input: string): void {
    const [program = "", ...args] = launched(words);
    const does = facts?.does ?? (PROJECTS_TEST.test(program.replace(/^(\.\/)?(?=.*\/)/, "./")) ? "runs" : "unknown");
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
    const operands = does === "fetches" ? operandsOf(args).map((url) => basename(url)) : operandsOf(args);
    const paths = { all: operands, last: operands.slice(-1), afterFirst: operands.slice(1), none: [] };
    for (const path of paths[facts?.paths ?? "none"]) this.write(path.replace(/^of=/, ""), does === "removes");
    const isOutput = (flag: string): boolean =>
      OUTPUT_FLAG.test(flag) || new RegExp(`^(${facts?.outputs})$`).test(flag);
    const flags = args.map((word) => word.replace(/=.*/s, "")).filter(isOutput);
    for (const path of operandsOf(flagValues(args, ...flags))) this.write(path);
  }

  private signal(args: string[]): void {
    const targets = args.filter((word, at) => !(at === 0 && word.startsWith("-")) && args[at - 1] !== "-s");
    const isOwn = (target: string): boolean => target === OWN_PROCESS || target.startsWith("%");
    if (args[0] !== "-0" && !targets.every(isOwn)) this.note(Risk.outside, OUTSIDE.kills);
  }

  private dial(args: string[], needsUrl: boolean): void {
    const urls = args.filter((word) => /^\w+:\/\//.test(word) || (needsUrl && /^localhost|^127\./.test(word)));
    const hosts = [...urls.map(hostOf), ...(needsUrl ? [] : flagValues(args, "-h", "--host"))];
    // A client's unknown address is one of the slot's variables, but an unknown URL could lead anywhere.
    const isLocal = (host: string): boolean => LOCAL_HOST.test(host) || (!needsUrl && host.includes(UNKNOWN));
    if (!hosts.every(isLocal)) this.note(Risk.outside, OUTSIDE.remote);
    else if (needsUrl && hosts.length === 0) this.fear("may reach another machine", true);
  }
}
