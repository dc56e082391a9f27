import { someOf } from "../../model/names.js";
import { optionText } from "./findings.js";

/** Something that the checkout has and a cell's copy lacks. Its path is relative to the project. */
export interface Lack {
  /** `ignored` and `parent` are left out of the copy, `outside` is beyond the repository, and `git` is `.git`. */
  kind: "ignored" | "parent" | "outside" | "git";
  path: string;
  /** The link in the copy that leads there. */
  link?: string;
}

function mend(same: Lack[], includeIgnored: string[]): string {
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
 * Advises on a unit that failed in a cell. `sought` is what it is known to have looked for, and `ignored` is all that the
 * copy leaves out. Returns nothing if the copy lacks nothing.
 */
export function adviseOnLacks(sought: Lack[], ignored: string[], includeIgnored: string[]): string[] {
  const kinds = [...new Set(sought.map(({ kind }) => kind))];
  if (kinds.length > 0)
    return kinds.map((kind) =>
      mend(
        sought.filter((lack) => lack.kind === kind),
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
