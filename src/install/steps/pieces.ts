import { parse } from "unbash";
import { excerpt } from "../files/notes.js";
import type { Recipes } from "../recipes/recipes.js";
import { factsOf } from "../safety/programs.js";
import { reasonOf, Risk, riskOf, verdictOfAll, type Verdict } from "../safety/verdict.js";
import { isShellScript } from "../shell/options.js";
import { commandsIn, commandsUnder, hasBackgroundJob } from "../shell/syntax.js";
import { chunksOf, type Chunk, type Unit } from "./chunks.js";
import { isIdle, withoutSetup, type Cut } from "./cuts.js";
import { stepsCalledBy, withSettings } from "./inlining.js";
import { isWork, mainCommand, type Kind } from "./kinds.js";
import { deletesPackages, neededBy, NOTHING_NEEDED, type Needed } from "./needed.js";
import { judgeStep, type Step } from "./step.js";

/** A part of a step. It becomes one task or service, unless it only installs, waits or starts servers. */
export interface Piece extends Step {
  kind: Kind;
  /** The words of the command that decided `kind`. */
  words: string[];
  isBackground: boolean;
  verdict: Verdict;
  /** The name of the container in which the CI job runs this piece, if any. */
  container?: string;
}

/** A step, or a command of one, that was left out. */
export interface Omission {
  /** The beginning of its text. */
  name: string;
  reason: string;
  kind: Kind;
  /** True if it only sets the machine up, so that the rest can do without it. */
  isSetup?: boolean;
  /** True if it is so unlikely to matter that the report only counts it. */
  isMinor?: boolean;
  /** What the job's tests will lack without it. */
  lacks?: "repository" | "artifact" | "container" | "file";
}

/** The result of splitting a script into pieces. */
export interface Reading {
  pieces: Piece[];
  skipped: Omission[];
}

/** What is known of the job around a step. */
export interface Surroundings {
  /** The scripts of all its steps. */
  text: string;
  needed: Needed;
}

const MAX_DEPTH = 6;
const ADDS_A_PACKAGE =
  /^(npm|pnpm|yarn|bun) (i|install|add)( -D| --(no-save|save\S*|dev|legacy-peer-deps))* (?![\d-])\S/;
const NO_VERDICT: Verdict = { findings: [], commands: [] };
const LOG_REDIRECTION = /(?: +(?:\d|&)?>>? *(?:&\d|\S+))+$/;

/** The omissions without which the rest may not work. */
export const obstaclesOf = ({ skipped }: Pick<Reading, "skipped">): Omission[] =>
  skipped.filter(({ isSetup }) => !isSetup);

/** Says why a command that `dev` would run in the checkout cannot be carried over. Undefined if it can. */
export function objectionTo(reading: Reading): string | undefined {
  const unsafe = reading.pieces.find(({ verdict }) => riskOf(verdict) >= Risk.changes);
  return obstaclesOf(reading)[0]?.reason ?? (unsafe && reasonOf(unsafe.verdict));
}

/** Whether a command only sends something away, as an upload of coverage does. */
const onlyUploads = ({ findings }: Verdict): boolean =>
  findings.some(({ isRemote }) => isRemote) && findings.every(({ isRemote, risk }) => isRemote || risk === Risk.unsure);

const containerCommandOf = ({ node }: Unit): string[] | undefined =>
  node.type === "Command"
    ? commandsUnder(node)
        .slice(0, 1)
        .find((words) => factsOf(words)?.setup === "container")
    : undefined;

class StepReader implements Reading {
  readonly pieces: Piece[] = [];
  readonly skipped: Omission[] = [];
  /** The reason of an upload that other commands follow. It can be left out alone only at the end of its step. */
  private earlyUpload: string | undefined;
  private readonly recipes: Recipes;
  private readonly surroundings: Surroundings;

  constructor(recipes: Recipes, surroundings: Surroundings) {
    this.recipes = recipes;
    this.surroundings = surroundings;
  }

  /** Why the whole step must be left out, if it must. */
  get refusal(): string | undefined {
    const verdict = verdictOfAll(this.pieces);
    return riskOf(verdict) === Risk.outside ? reasonOf(verdict) : this.earlyUpload;
  }

  /** `callers` are the scripts that `step` was inlined from. */
  read(step: Step, callers: string[]): void {
    if (!isShellScript(step.shell)) return this.addWork(step, false);
    const { commands } = judgeStep(this.recipes, step);
    this.need(neededBy(step.script, commands, this.surroundings.needed));
    const splitter = {
      standsAlone: (unit: Unit, script: string) => this.standsAlone(unit, { ...step, script }),
      isCut: ({ text }: Unit) => withoutSetup(text, this.surroundings.needed).script === "true",
    };
    for (const chunk of chunksOf(step.script, step.shell, splitter)) {
      const own = { ...step, script: chunk.script, shell: chunk.shell };
      if (chunk.alone === undefined) this.addCut(own);
      else this.addAlone(own, chunk.alone, callers);
    }
    if (commands.some(deletesPackages) && this.refusal === undefined) this.need({ installs: true });
  }

  private standsAlone(unit: Unit, step: Step): boolean {
    if (containerCommandOf(unit) !== undefined) return true;
    const script = withoutSetup(unit.isBackground ? this.withoutLog(step.script) : step.script, NOTHING_NEEDED).script;
    const risk = riskOf(judgeStep(this.recipes, { ...step, script, isService: step.isService || unit.isBackground }));
    // A service also runs in the checkout, for `dev`. So one that changes files stays a part of its step.
    return unit.isBackground ? risk < Risk.changes && !isIdle(parse(script), true) : risk === Risk.outside;
  }

  /** Removes a server's `> app.log 2>&1`, since a service has its own log. It stays if the job reads that file. */
  private withoutLog(script: string): string {
    const files = LOG_REDIRECTION.exec(script)?.[0].match(/[^\s>&]{2,}/g) ?? [];
    const isRead = files.some((file) => file !== "/dev/null" && this.surroundings.text.split(file).length > 2);
    return isRead ? script : script.replace(LOG_REDIRECTION, "");
  }

  private addAlone(step: Step, { unit, settings }: NonNullable<Chunk["alone"]>, callers: string[]): void {
    const words = containerCommandOf(unit);
    if (words !== undefined) {
      const placed = withSettings(this.recipes, step, settings) ?? step;
      return this.add({
        ...placed,
        script: unit.text,
        kind: "servers",
        words,
        isBackground: false,
        verdict: NO_VERDICT,
      });
    }
    if (unit.isBackground) return this.addCut({ ...step, script: this.withoutLog(step.script), isService: true }, true);
    const verdict = judgeStep(this.recipes, step);
    const { kind } = mainCommand(commandsUnder(unit.node), verdict.commands);
    if (onlyUploads(verdict) && kind !== "test")
      return void this.skipped.push({ name: excerpt(unit.text), reason: reasonOf(verdict), kind });
    const isNew = callers.length < MAX_DEPTH && !callers.includes(step.script);
    const called = isNew ? stepsCalledBy(this.recipes, step, unit, settings) : undefined;
    if (called === undefined) return this.addCut(step);
    const before = this.pieces.length;
    for (const inner of called) this.read(inner, [...callers, step.script]);
    // What `npm test` runs is a test, whatever its name.
    const work = this.pieces.slice(before).filter((piece) => isWork(piece) && !piece.isBackground);
    const last = work.some((piece) => piece.kind === kind)
      ? undefined
      : work.findLast((piece) => piece.kind === "other");
    if (last !== undefined) last.kind = kind;
  }

  private addCut(step: Step, isBackground = false): void {
    const { script, cuts } = withoutSetup(step.script, this.surroundings.needed);
    for (const cut of cuts) this.noteCut(step, cut);
    const tree = parse(script);
    const mayBeUnset = step.shell.nounset && script.includes("$");
    if (mayBeUnset || !isIdle(tree, cuts.length > 0)) this.addWork({ ...step, script }, isBackground);
    if (hasBackgroundJob(tree)) this.need({ waits: true });
  }

  private need(more: Partial<Needed>): void {
    this.surroundings.needed = { ...this.surroundings.needed, ...more };
  }

  private noteCut(step: Step, { setup, text, words }: Cut): void {
    if (setup === "packages" && ADDS_A_PACKAGE.test(words.join(" "))) {
      const reason = "it adds a package to those of the project, and ci installs nothing";
      this.skipped.push({ name: excerpt(text), reason, kind: "install", isSetup: true });
    }
    if (setup !== "machine") {
      const kind = setup === "packages" ? "install" : setup === "wait" ? setup : "servers";
      return void this.pieces.push({ ...step, script: text, kind, words, isBackground: false, verdict: NO_VERDICT });
    }
    const reason = reasonOf(judgeStep(this.recipes, { ...step, script: text }));
    this.skipped.push({ name: excerpt(text), reason, kind: "install", isSetup: true });
  }

  private addWork(step: Step, isBackground: boolean): void {
    const verdict = judgeStep(this.recipes, step);
    const own = isShellScript(step.shell) ? commandsIn(step.script) : [];
    this.add({ ...step, ...mainCommand(own, verdict.commands), isBackground, verdict });
  }

  private add(piece: Piece): void {
    this.earlyUpload ??= obstaclesOf(this)[0]?.reason;
    this.pieces.push(piece);
  }
}

/**
 * Splits a step into pieces, without the commands that set up what a slot already has. If any other command would act
 * outside a copy, the whole step is left out, and only the servers that it starts are noted.
 */
export function readStep(
  recipes: Recipes,
  step: Step,
  surroundings: Surroundings = { text: step.script, needed: NOTHING_NEEDED },
): Reading {
  const reader = new StepReader(recipes, surroundings);
  reader.read(step, []);
  const { pieces, skipped, refusal } = reader;
  if (refusal === undefined) return { pieces, skipped };
  const { kind } = mainCommand(commandsIn(step.script), verdictOfAll(pieces).commands);
  return {
    pieces: pieces.filter(({ words }) => factsOf(words)?.setup === "servers").filter((piece) => !isWork(piece)),
    skipped: [{ name: excerpt(step.script), reason: refusal, kind }],
  };
}
