import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { isShardSummary, mergeShards, type ShardSummary } from "../isolation/merge-shards.js";
import type { UnitRecord } from "./records.js";
import { parseShard } from "./shard-choice.js";
import { shareOfCells, shareOfUnits } from "./shards.js";
import { unitTimesIn } from "./unit-times.js";

const graphs = fc
  .array(fc.array(fc.nat(), { maxLength: 2 }), { maxLength: 25 })
  .map((picks) =>
    picks.map((needs, at) => ({ name: `u${at}`, needs: at === 0 ? [] : needs.map((need) => `u${need % at}`) })),
  );
const counts = fc.integer({ min: 1, max: 8 });
const timings = fc
  .array(fc.tuple(fc.nat(30), fc.integer({ min: 1, max: 100_000 })))
  .map((pairs) => new Map(pairs.map(([at, time]) => [`u${at}`, time])));
const eachOf = (count: number) => Array.from({ length: count }, (_, at) => ({ index: at + 1, count }));

describe("splitting", () => {
  it("runs every unit somewhere, beside all that it needs, and leaves no shard idle without cause", () => {
    const property = fc.property(graphs, counts, fc.option(timings, { nil: undefined }), (units, count, times) => {
      const shares = eachOf(count).map((shard) => shareOfUnits(units, { ...shard, times }).share);
      for (const { name, needs } of units) {
        const homes = shares.filter((share) => share.has(name));
        expect(homes.length).toBeGreaterThan(0);
        for (const home of homes) expect(needs.filter((need) => !home.has(need))).toEqual([]);
      }
      const ends = units.filter(({ name }) => !units.some(({ needs }) => needs.includes(name)));
      for (const { name } of ends) expect(shares.filter((share) => share.has(name))).toHaveLength(1);
      expect(shares.filter((share) => share.size > 0)).toHaveLength(Math.min(count, ends.length));
    });
    fc.assert(property, { seed: 1 });
  });

  it("repeats no unit while there are branches enough", () => {
    const units = ["a", "b", "c", "d"].map((name) => ({ name, needs: name === "b" || name === "c" ? ["a"] : [] }));
    expect(eachOf(2).map((shard) => [...shareOfUnits(units, shard).share].sort())).toEqual([["a", "b", "c"], ["d"]]);
  });

  it.each([
    [2, ["bcde", "afg"]],
    [3, ["bcde", "fg", "a"]],
    [4, ["bcd", "be", "fg", "a"]],
  ])("gives the largest pieces out first, each to the lightest of %i shards", (count, shares) => {
    const needs = { a: "", b: "", c: "b", d: "c", e: "b", f: "", g: "f" };
    const units = Object.entries(needs).map(([name, names]) => ({ name, needs: [...names, "outside"] }));
    expect(eachOf(count).map((shard) => [...shareOfUnits(units, shard).share].sort().join(""))).toEqual(shares);
  });

  it("cuts the largest branch first, and no more branches than it must", () => {
    const needs = { a: "", b: "a", c: "a", d: "", e: "d", f: "d", g: "f" };
    const units = Object.entries(needs).map(([name, names]) => ({ name, needs: [...names] }));
    expect(eachOf(3).map((shard) => [...shareOfUnits(units, shard).share].sort().join(""))).toEqual([
      "dfg",
      "abc",
      "de",
    ]);
  });

  it("reads K/N", () => {
    expect([undefined, "1/1", "12/1000"].map((text) => parseShard(text, {}))).toEqual([
      undefined,
      ...eachOf(1),
      { index: 12, count: 1000 },
    ]);
  });

  it("deals cells out evenly, each once", () => {
    const property = fc.property(fc.array(fc.nat(), { maxLength: 40 }), counts, (cells, count) => {
      const shares = eachOf(count).map((shard) => shareOfCells(cells, shard));
      expect(shares.flat()).toEqual(cells);
      const sizes = shares.map((share) => share.length);
      expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
    });
    fc.assert(property, { seed: 1 });
  });

  it.each(["", "1", "0/2", "3/2", "1/0", "-1/2", "1.5/2", "1/2/3", "1/1001", "/2", " 1/2"])("refuses %j", (text) => {
    expect(() => parseShard(text, {})).toThrow("K/N");
  });
});

describe("balancing by time", () => {
  const split = (units, count, times) => eachOf(count).map((shard) => shareOfUnits(units, { ...shard, times }));
  const letters = (needs: Record<string, string>, times: Record<string, number>) => {
    const units = Object.entries(needs).map(([name, names]) => ({ name, needs: [...names] }));
    return split(units, 2, new Map(Object.entries(times))).map(({ share }) => [...share].sort().join(""));
  };

  it("gives a slow unit a shard to itself, and takes a new unit to be average", () => {
    expect(letters({ a: "", b: "", c: "", d: "" }, { a: 1, b: 90, c: 2, gone: 900 })).toEqual(["b", "acd"]);
  });

  it("cuts a heavy branch only if that is quicker than running its first unit once", () => {
    const needs = { a: "", b: "a", c: "a", d: "" };
    expect(letters(needs, { a: 5, b: 50, c: 50, d: 1 })).toEqual(["abd", "ac"]);
    expect(letters({ a: "", b: "a", c: "a", d: "" }, { a: 50, b: 1, c: 1, d: 40 })).toEqual(["abc", "d"]);
  });

  it("is never slower than the split by number, and stamps two splits alike only if they are the same", () => {
    const allTimes = fc
      .array(fc.integer({ min: 1, max: 1000 }), { minLength: 25, maxLength: 25 })
      .map((times) => new Map(times.map((time, at) => [`u${at}`, time])));
    const property = fc.property(
      graphs,
      counts,
      allTimes,
      fc.option(timings, { nil: undefined }),
      (units, count, times, others) => {
        const slowest = (shards) =>
          Math.max(...shards.map(({ share }) => [...share].reduce((sum, name) => sum + times.get(name), 0)));
        const [ours, theirs] = [split(units, count, times), split(units, count, others)];
        expect(slowest(ours)).toBeLessThanOrEqual(slowest(split(units, count, undefined)));
        expect(new Set(ours.map(({ stamp }) => stamp.split)).size).toBe(1);
        if (ours[0].stamp.split === theirs[0].stamp.split) expect(ours).toEqual(theirs);
      },
    );
    fc.assert(property, { seed: 1 });
  });

  it("reads the time of each unit that passed, and for a cached one the time that it saved", () => {
    const unit = (name: string, durationMs: number, more = {}) => ({ name, status: "passed", durationMs, ...more });
    const units = [
      unit("a", 9),
      unit("a", 5),
      unit("b", 1, { savedMs: 70 }),
      unit("c", 3, { status: "failed" }),
      unit("d", 0),
    ];
    expect(Object.fromEntries(unitTimesIn({ version: 1, units }) ?? [])).toEqual({ a: 9, b: 70, d: 1 });
    for (const damaged of [null, {}, { version: 1, units: [unit("a", -1)] }, { version: 1, units: [null] }])
      expect(unitTimesIn(damaged)).toBeUndefined();
  });
});

describe("--shard auto", () => {
  it.each([
    ["auto", { CI_NODE_INDEX: "3", CI_NODE_TOTAL: "3" }, 3, 3],
    ["auto/3", { CI_NODE_INDEX: "1", CI_NODE_TOTAL: "3" }, 1, 3],
    ["auto", { CI_NODE_TOTAL: "1" }, 1, 1],
    ["auto", { BUILDKITE: "true" }, 1, 1],
    ["auto", { CIRCLE_NODE_INDEX: "1", CIRCLE_NODE_TOTAL: "2", CI_NODE_INDEX: "1", CI_NODE_TOTAL: "2" }, 2, 2],
    ["auto", { BUILDKITE_PARALLEL_JOB: "2", BUILDKITE_PARALLEL_JOB_COUNT: "4", JOB_COMPLETION_INDEX: "0" }, 3, 4],
    ["auto/5", { JOB_COMPLETION_INDEX: "0", CI_NODE_INDEX: "" }, 1, 5],
  ])("%s with %j is %i/%i", (text, variables, index, count) => {
    expect(parseShard(text, variables)).toEqual({ index, count });
  });

  it.each([
    ["auto", { CI_NODE_TOTAL: "3" }, "Make the job parallel"],
    ["auto/2", { CI_NODE_TOTAL: "1" }, "Make the job parallel"],
    ["auto", { CI_NODE_INDEX: "1" }, "CI_NODE_TOTAL is not set"],
    ["auto", { CI_NODE_INDEX: "0", CI_NODE_TOTAL: "2" }, "counts from 1"],
    ["auto", { CIRCLE_NODE_INDEX: "2", CIRCLE_NODE_TOTAL: "2" }, "counts from 0"],
    ["auto", { CIRCLE_NODE_INDEX: "x", CIRCLE_NODE_TOTAL: "2" }, "CIRCLE_NODE_INDEX=x"],
    ["auto/2", { CI_NODE_INDEX: "1", CI_NODE_TOTAL: "3" }, "does not fit CI_NODE_TOTAL=3"],
    ["auto/0", { JOB_COMPLETION_INDEX: "0" }, "name no shard"],
    ["auto/1001", { JOB_COMPLETION_INDEX: "0" }, "name no shard"],
  ])("%s with %j is refused", (text, variables, cause) => {
    expect(() => parseShard(text, variables)).toThrow(cause);
  });
});

describe("merging", () => {
  const summary = (index: number, more: Partial<ShardSummary> = {}) => ({
    version: 1,
    file: `${index}.json`,
    runId: `run${index}`,
    target: "workflow.ci",
    stateHash: "abc",
    status: "passed" as const,
    durationMs: index * 10,
    shard: { index, count: 2, of: ["u1", "u2"] },
    units: [{ name: `u${index}`, status: "passed" } as UnitRecord],
    ...more,
  });

  it("takes one run's summary twice as once", () => {
    expect(mergeShards([summary(2), summary(1), summary(1)])).toMatchObject({ ok: true, durationMs: 20 });
  });

  it.each([
    ["no shard's summary", []],
    ["there twice", [summary(1), summary(1, { runId: "again" }), summary(2)]],
    ["ran workflow.other", [summary(1), summary(2, { target: "workflow.other" })]],
    ["it comes from another declaration", [summary(1), summary(2, { stateHash: "other" })]],
    ["shard 1/2 is missing", [summary(2)]],
    ["no shard ran u1, u2.", [summary(1, { units: [] }), summary(2, { units: [] })]],
    ["one of 3 shards", [summary(1), summary(2, { shard: { index: 2, count: 3, of: ["u1", "u2"] } })]],
    ["splits other units", [summary(1), summary(2, { shard: { index: 2, count: 2, of: ["u2"] } })]],
    ["no shard ran u2", [summary(1), summary(2, { units: [] })]],
  ])("fails with: %s", (error, summaries) => {
    expect(mergeShards(summaries)).toMatchObject({ ok: false, errors: [expect.stringContaining(error)] });
  });

  const cell = (slot: number) => ({ env: "dev", slot, status: "passed" });
  const leak = { kind: "data-leak", env: "dev", detail: "" };
  const ofCells = (index: number, more = {}) =>
    summary(index, { units: undefined, cells: [cell(index)], violations: [], ...more });

  it("lists the shards in order, and says which one each cell and violation is from", () => {
    const stamp = (index: number) => ({ shard: { index, count: 2, of: ["dev-1", "dev-2"] } });
    expect(mergeShards([ofCells(2, { ...stamp(2), violations: [leak] }), ofCells(1, stamp(1))])).toEqual({
      version: 1,
      ok: true,
      proved: true,
      contained: [],
      notObserved: [],
      status: "passed",
      target: "workflow.ci",
      stateHash: "abc",
      durationMs: 20,
      shards: [1, 2].map((index) => ({
        index,
        count: 2,
        status: "passed",
        runId: `run${index}`,
        file: `${index}.json`,
      })),
      missing: [],
      errors: [],
      units: [],
      cells: [1, 2].map((shard) => ({ ...cell(shard), shard })),
      violations: [{ ...leak, shard: 2 }],
    });
    expect(mergeShards([])).toMatchObject({ status: "failed", target: null, stateHash: null, durationMs: 0 });
  });

  it("accepts the summary of a run and the report of an isolation test", () => {
    const last = summary(1, { shard: { index: 1000, count: 1000, of: [] } });
    expect([summary(1), last, ofCells(1, { violations: [leak] })].map(isShardSummary)).toEqual([true, true, true]);
  });

  it.each([
    null,
    ...[{ version: 2 }, { runId: 1 }, { shard: null }, { cells: [] }, { violations: [] }].map((more) =>
      summary(1, more),
    ),
    ...[{ index: 0 }, { index: 3 }, { index: "1" }, { count: "2" }, { count: 1001 }, { of: null }].map((more) =>
      summary(1, { shard: { ...summary(1).shard, ...more } }),
    ),
    summary(1, { units: [...summary(1).units, { name: "u2" }] }),
    ofCells(1, { cells: [null] }),
    ofCells(1, { violations: undefined }),
  ])("refuses damaged summary %#", (damaged) => {
    expect(isShardSummary(damaged)).toBe(false);
  });

  it("does not count a stopped shard as passed", () => {
    expect(mergeShards([summary(1), summary(2, { status: "canceled" })]).ok).toBe(false);
  });

  it("either refuses a damaged summary or merges it", () => {
    const keys = fc.constantFrom(...Object.keys(summary(1)), "cells", "violations");
    const property = fc.property(keys, fc.jsonValue({ maxDepth: 2 }), (key, value) => {
      const damaged = { ...summary(1), [key]: value };
      if (isShardSummary(damaged)) expect(mergeShards([damaged]).missing).toEqual([2]);
    });
    fc.assert(property, { seed: 1 });
  });
});
