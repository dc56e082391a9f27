import fc from "fast-check";

/** The tasks of a generated project declare all that their tools read and write, in many different ways. */
export interface RandomTask {
  id: string;
  /** The arguments of `runTool`: the tool, the folder that it reads, the one that it writes, and variables. */
  args: string[];
  inputs: string[];
  outputs: string[];
  needs: string[];
  usesRows: boolean;
  env: Record<string, string>;
}

/** `inner` is a worktree inside `main`. */
export const CHECKOUTS = { main: "main", sibling: "sibling", inner: "main/inner" };
export type Checkout = keyof typeof CHECKOUTS;

/** A fault needs several things to come together, so most projects dwell on one subject. */
type Subject = "hand edits" | "data" | "worktrees" | "anything";

const ROW_TOOLS = ["migrate", "migrate", "migrateAndDump", "dump", "checkRows"];
const FILE_TOOLS = ["copy", "clean", "empty", "sync", "incremental", "bundle", "install", "format", "tidy", "check"];
const TOOLS: Record<Subject, string[]> = {
  "hand edits": [...FILE_TOOLS, "install", "incremental"],
  data: [...ROW_TOOLS, "check"],
  worktrees: ["copy", "clean", "clean", "empty", "install", "sync"],
  anything: [...FILE_TOOLS, ...ROW_TOOLS],
};

const oneOf = fc.constantFrom;
const onceIn = (times: number) => fc.nat(times - 1).map((number) => number === 0);
const globsOver = (folder: string) => [`**/${folder}/**`, folder, `${folder}/**`, `${folder.split("/")[0]}/**`];

const taskDraft = (subject: Subject) =>
  fc.record({
    tool: oneOf(...TOOLS[subject]),
    from: oneOf("src/a", "src/a", "src/a", "src/b", "gen"),
    to: oneOf("dist", "dist", "dist/sub", "gen", "src/gen"),
    inputStyle: fc.nat(4),
    outputStyle: fc.nat(subject === "worktrees" ? 1 : 3),
    needsPrevious: fc.boolean(),
    namesSlot: oneOf("", "", "", "", "in its command", "in env"),
    declaresNothing: onceIn(12),
  });

function taskOf(draft: ValueOf<ReturnType<typeof taskDraft>>, at: number): RandomTask {
  const { tool, from, namesSlot } = draft;
  const isFormatter = tool === "format" || tool === "tidy";
  const to = isFormatter ? from : draft.to === from ? "dist" : draft.to;
  const writes = !["check", "migrate", "checkRows"].includes(tool);
  return {
    id: `t${at}`,
    args: [tool, from, to, ...(namesSlot === "in its command" ? ["NIX_ENV"] : [])],
    inputs: draft.declaresNothing ? [] : [globsOver(from)[draft.inputStyle] ?? "**"],
    outputs: draft.declaresNothing || !writes ? [] : [globsOver(to)[draft.outputStyle]!],
    needs: draft.needsPrevious && at > 0 ? [`t${at - 1}`] : [],
    usesRows: ROW_TOOLS.includes(tool),
    env: namesSlot === "in env" ? { QUEUE: "jobs-${NIX_ENV}" } : {},
  };
}

const stepOf = <Op extends string, Fields>(op: Op, fields: { [Name in keyof Fields]: fc.Arbitrary<Fields[Name]> }) =>
  fc.record(fields).map((values) => ({ op, ...values }));

/** What a user does between two runs. */
function changeIn(subject: Subject, tasks: RandomTask[]) {
  const source = oneOf("src/a/x", "src/a/x", "src/a/y", "src/a/deep/z", "src/b/x", "src/b/w", "notes");
  const folder = oneOf("dist", ...tasks.map(({ args }) => args[2]!));
  const output = fc.tuple(folder, oneOf("x", "x", "y", "all", "mine", ".record")).map((parts) => parts.join("/"));
  const text = oneOf("one", "one", "two", "two", "ONE", "bad", "NIX_ENV");
  const weighted = <Value>(weight: number, arbitrary: fc.Arbitrary<Value>, usualIn?: Subject) => ({
    weight: subject === usualIn ? weight * 4 : weight,
    arbitrary,
  });
  return fc.oneof(
    weighted(6, stepOf("write", { path: source, text })),
    weighted(6, stepOf("revert", {})),
    weighted(1, stepOf("delete", { path: source })),
    weighted(2, stepOf("write", { path: output, text }), "hand edits"),
    weighted(2, stepOf("delete", { path: fc.oneof(output, folder, folder) }), "hand edits"),
    weighted(1, stepOf("chmod", { path: fc.oneof(source, output), mode: oneOf(0o600, 0o755) })),
    weighted(
      1,
      stepOf("link", { path: oneOf("src/a/link", "src/b/link"), to: oneOf("../../notes", "../b/w", "gone") }),
    ),
    weighted(1, stepOf("track", { path: folder })),
    weighted(
      3,
      stepOf("checkout", { name: oneOf<Checkout[]>("main", "main", "inner", "inner", "sibling") }),
      "worktrees",
    ),
    weighted(3, stepOf("slot", { slot: fc.nat(1) })),
    weighted(1, stepOf("compiler", { name: oneOf("gcc", "clang") })),
    weighted(1, stepOf("drop-rows", {}), "data"),
    weighted(1, stepOf("damage-cache", { at: fc.nat() })),
  );
}

function projectOn(subject: Subject, tasks: RandomTask[]) {
  const round = fc.record({
    changes: fc.array(changeIn(subject, tasks), { maxLength: 2 }),
    /** The number of the one task to run, with what it needs. Any other number runs them all. */
    target: fc.nat(9),
    hasFreshData: fc.boolean(),
    isForced: onceIn(25),
  });
  return fc.record({
    tasks: fc.constant(tasks),
    ignored: fc.subarray(["dist", "gen", "node_modules", "notes", ".record"]),
    /** The files among the outputs that every checkout starts with, because git tracks them. */
    trackedOutputs: fc.oneof(fc.constant([]), fc.constant([]), fc.subarray(["dist/x", "dist/mine", "gen/all"])),
    rounds: fc.array(round, { minLength: 12, maxLength: 16 }),
  });
}

export const randomProject = oneOf<Subject[]>("hand edits", "data", "worktrees", "anything").chain((subject) =>
  fc
    .array(taskDraft(subject), { minLength: 1, maxLength: subject === "anything" ? 4 : 3 })
    .chain((drafts) => projectOn(subject, drafts.map(taskOf))),
);

type ValueOf<Arbitrary> = Arbitrary extends fc.Arbitrary<infer Value> ? Value : never;
export type RandomProject = ValueOf<typeof randomProject>;
export type Change = ValueOf<ReturnType<typeof changeIn>>;
