/** Where a command may run. Each level is worse than the one before it, and a harmless command has none. */
export const Risk = {
  /** It is not understood, or it writes only what looks like a build's output. */
  unsure: 1,
  /** It changes or deletes files of the project, so it needs a copy. */
  changes: 2,
  /** A copy would not hold it in: it acts on the machine, its containers or another machine, or it never ends. */
  outside: 3,
} as const;

export type Risk = (typeof Risk)[keyof typeof Risk];

export interface Finding {
  risk: Risk;
  /** A sentence that names the command, such as "`git clean -fdx` changes files". */
  reason: string;
  /** True if it reaches another machine, or seems to. */
  isRemote?: boolean;
  /** The one file of the project that it writes, if that is known. */
  written?: string;
  /** True if it never ends, which only a service may do. */
  isEndless?: boolean;
  /** True if it is only feared, because a path or a name cannot be read. */
  isFeared?: boolean;
}

/** What a script does, as far as its text and that of the project's scripts which it calls can tell. */
export interface Verdict {
  findings: Finding[];
  /** The words of each command that it may run, at any depth, starting at the program. */
  commands: string[][];
}

/** What several scripts do together. */
export const verdictOfAll = (parts: { verdict: Verdict }[]): Verdict => ({
  findings: parts.flatMap(({ verdict }) => verdict.findings),
  commands: parts.flatMap(({ verdict }) => verdict.commands),
});

/** The worst risk of a script, or 0 if all its commands are harmless in a checkout. */
export const riskOf = ({ findings }: Verdict): number => findings.reduce((worst, { risk }) => Math.max(worst, risk), 0);

/** The reasons for a verdict: the worst finding, and the worst of the lesser ones if that one changes files. */
export function reasonOf(verdict: Verdict): string {
  const risks = new Set([riskOf(verdict), Risk.changes]);
  return [...risks].flatMap((risk) => verdict.findings.find((one) => one.risk === risk)?.reason ?? []).join(", and ");
}

/** Says why a script needs a copy, if its risk is at least `least`. */
export const copyReasonOf = (verdict: Verdict, least: Risk): string | undefined =>
  riskOf(verdict) >= least ? reasonOf(verdict) : undefined;
