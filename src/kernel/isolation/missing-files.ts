import { someOf } from "../../model/names.js";
import { optionText } from "./findings.js";

/** Something that the checkout has and a cell's copy lacks. Its path is relative to the project. */
export interface MissingFile {
  /**
   * Why it is missing: the copy skips it (`ignored`), it is elsewhere in the repository (`parent`), it is outside the
   * repository (`outside`), or it is `.git` (`git`).
   */
  kind: "ignored" | "parent" | "outside" | "git";
  path: string;
  /** The symbolic link through which the path was reached, if any. */
  link?: string;
}

function adviceFor(same: MissingFile[], includeIgnored: string[]): string {
  const names = someOf(
    same.map(({ path, link }) => (link === undefined ? path : `${path} (through the link ${link})`)),
    3,
  );
  const set = (key: string, value: unknown): string => `set ${optionText(["ephemeral", key], value)}`;
  switch (same[0]?.kind) {
    case "ignored":
      return `The copy leaves out ${names}: ${set("includeIgnored", [...new Set([...includeIgnored, ...same.map(({ path }) => path)])])} (ephemeral.includeIgnored).`;
    case "git":
      return `The copy is no git checkout: ${set("git", true)} (ephemeral.git).`;
    case "parent":
      return `The copy lacks ${names}, above the project: ${set("scope", "repository")} (ephemeral.scope).`;
    default:
      return `The copy cannot reach ${names}, outside the repository: use an absolute path.`;
  }
}

/**
 * Returns advice on the files that a failed unit may have missed in a cell's copy. `sought` lists those that it is
 * known to have looked for; if there are none, the advice falls back to `ignored`, which the copy leaves out.
 */
export function missingFileAdvice(sought: MissingFile[], ignored: string[], includeIgnored: string[]): string[] {
  const kinds = [...new Set(sought.map(({ kind }) => kind))];
  if (kinds.length > 0)
    return kinds.map((kind) =>
      adviceFor(
        sought.filter((file) => file.kind === kind),
        includeIgnored,
      ),
    );
  if (ignored.length === 0) return [];
  const some = ignored.slice(0, 5);
  const option = optionText(["ephemeral", "includeIgnored"], [...includeIgnored, ...some]);
  return [
    `If it passes in the checkout, it may need what the copy leaves out: set ${option} (ephemeral.includeIgnored).`,
  ];
}
