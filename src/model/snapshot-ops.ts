/** The ops of every preset that holds data, each with its summary. A service's own op of the same name replaces one. */
export const SNAPSHOT_OPS: Record<string, string> = {
  snapshot: "Save its data, under a name if one is given",
  rollback: "Bring back the data of a snapshot",
  clone: "Take the data of another worktree, or of a server by its URL, named with --from",
  "list-snapshots": "List its snapshots, the newest first",
};
