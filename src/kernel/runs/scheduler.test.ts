import { describe, expect, test } from "vitest";
import { Scheduler } from "./scheduler.js";

const UNIT = { phase: "main", needs: [], after: [], locks: [], services: [], skip: null, maxAttempts: 1 };

function inputOf(text: string) {
  const [verb, name, code = "0"] = text.split(" ");
  if (verb === "exit" || verb === "timeout")
    return { type: "attempt-ended", unit: name, exitCode: Number(code), timedOut: verb === "timeout" };
  if (verb === "hit" || verb === "miss") return { type: "looked-up", unit: name, isHit: verb === "hit" };
  return { type: verb, unit: name, service: name };
}

function textOf({ type, unit, service, attempt, seconds, exitCode, outcome }) {
  const details = [
    unit?.name,
    service,
    attempt,
    seconds,
    exitCode,
    outcome?.status,
    outcome?.reason,
    outcome?.exitCode,
  ];
  return [type, ...details.filter((detail) => detail !== undefined && detail !== null)].join(" ");
}

/** Each line of `dialogue` is an input and the actions that must answer it. */
function check(units: Record<string, object>, dialogue: string[][], plan = {}) {
  const planned = Object.entries(units).map(([name, more]) => ({
    ...UNIT,
    retryBackoffSec: [],
    name,
    taskId: name,
    ...more,
  }));
  const scheduler = new Scheduler(
    { units: planned, workers: 1, failFast: false, ...plan },
    new Set(planned.flatMap((unit) => ("isCacheable" in unit ? unit.name : []))),
  );
  expect(dialogue.map(([input]) => [input, ...scheduler.step(inputOf(input)).map(textOf)])).toEqual(dialogue);
}

const [pre, post] = [{ phase: "pre" }, { phase: "post" }];

describe("the cache", () => {
  const cached = { isCacheable: true, services: ["db"] };

  test("a hit starts no service, and a miss waits for its service in its place", () =>
    check({ a: cached, b: cached, c: {} }, [
      ["begin", "look-up a"],
      ["hit a", "end-unit a passed 0", "look-up b"],
      ["miss b", "start-service db"],
      ["service-ready db", "start-attempt b 1"],
      ["exit b", "end-unit b passed 0", "start-attempt c 1"],
    ]));

  test("a look-up holds its locks, and a stop aborts it and waits for its answer", () =>
    check(
      { a: { ...cached, locks: ["x"] }, b: { locks: ["x"] } },
      [
        ["begin", "look-up a"],
        ["stop", "abort-look-up a", "end-unit b canceled stopped"],
        ["hit a", "end-unit a canceled stopped", "finish"],
      ],
      { workers: 2 },
    ));

  test("a failed service does not fail a unit that may still be a hit", () =>
    check({ a: { services: ["db"] }, b: cached }, [
      ["begin", "start-service db"],
      ["service-failed db", "end-unit a failed service-failed", "look-up b"],
      ["hit b", "end-unit b passed 0", "finish"],
    ]));
});

describe("order", () => {
  test("a finished run answers nothing more", () => check({}, [["begin", "finish"], ["stop"], ["begin"]]));

  test("a unit that becomes ready takes its place in the serial order", () =>
    check({ a: {}, b: {}, c: { needs: ["a"] }, d: {}, e: { needs: ["a"] }, f: {}, g: { needs: ["a"] } }, [
      ["begin", "start-attempt a 1"],
      ...[..."abcdef"].map((name, at) => [
        `exit ${name}`,
        `end-unit ${name} passed 0`,
        `start-attempt ${"bcdefg"[at]} 1`,
      ]),
      ["exit g", "end-unit g passed 0", "finish"],
    ]));

  test("only the main phase uses several workers", () =>
    check(
      { p: pre, q: pre, a: { needs: ["p"] }, b: {}, c: {}, y: post, z: post },
      [
        ["begin", "start-attempt p 1"],
        ["exit p", "end-unit p passed 0", "start-attempt q 1"],
        ["exit q", "end-unit q passed 0", "start-attempt a 1", "start-attempt b 1"],
        ["exit b", "end-unit b passed 0", "start-attempt c 1"],
        ["exit c", "end-unit c passed 0"],
        ["exit a", "end-unit a passed 0", "start-attempt y 1"],
      ],
      { workers: 2 },
    ));

  test("a lock holds back only those that share it, and is kept through a pause", () =>
    check(
      { a: { locks: ["x"], maxAttempts: 2 }, b: { locks: ["y", "x"] }, c: {} },
      [
        ["begin", "start-attempt a 1", "start-attempt c 1"],
        ["exit a 1", "pause a 0 1"],
        ["pause-ended a", "start-attempt a 2"],
        ["exit a", "end-unit a passed 0", "start-attempt b 1"],
      ],
      { workers: 3 },
    ));

  test("planned skips come first, and start no service", () =>
    check({ a: {}, b: { skip: "condition-false", services: ["db"] } }, [
      ["begin", "end-unit b skipped condition-false", "start-attempt a 1"],
      ["exit a", "end-unit a passed 0", "finish"],
    ]));
});

describe("failures", () => {
  test("each retry has its own pause, and the last pause repeats", () =>
    check({ a: { maxAttempts: 5, retryBackoffSec: [3, 5, 7] } }, [
      ["begin", "start-attempt a 1"],
      ["pause-ended a"],
      ...[3, 5, 7, 7].flatMap((seconds, at) => [
        ["exit a 9", `pause a ${seconds} 9`],
        ["exit a 9"],
        ["pause-ended a", `start-attempt a ${at + 2}`],
      ]),
      ["timeout a 0", "end-unit a failed timeout 0", "finish"],
    ]));

  test("a failure skips what needs it, once, but not what only comes after it", () =>
    check({ a: {}, b: { needs: ["a"] }, c: { needs: ["a", "b"] }, d: { needs: ["c"] }, e: { after: ["a"] } }, [
      ["begin", "start-attempt a 1"],
      [
        "exit a 2",
        ...[..."bcd"].map((name) => `end-unit ${name} skipped dependency-failed`),
        "end-unit a failed 2",
        "start-attempt e 1",
      ],
    ]));

  test("a failed pre-run task skips all but the post-run tasks", () =>
    check({ p: pre, q: pre, a: {}, z: post }, [
      ["begin", "start-attempt p 1"],
      [
        "exit p 1",
        "end-unit p failed 1",
        "end-unit q skipped dependency-failed",
        "end-unit a skipped dependency-failed",
        "start-attempt z 1",
      ],
    ]));

  test("fail-fast cancels running, pausing and waiting units, and no post-run task", () =>
    check(
      { a: {}, b: {}, c: { maxAttempts: 2 }, d: {}, y: post, z: post },
      [
        ["begin", "start-attempt a 1", "start-attempt b 1", "start-attempt c 1"],
        ["exit c 1", "pause c 0 1"],
        [
          "exit a 1",
          "end-unit a failed 1",
          "abort b",
          "end-unit c canceled fail-fast",
          "end-unit d canceled fail-fast",
        ],
        ["pause-ended c"],
        ["stop"],
        ["exit b 0", "end-unit b canceled fail-fast", "start-attempt y 1"],
        ["exit y 1", "end-unit y failed 1", "start-attempt z 1"],
      ],
      { workers: 3, failFast: true },
    ));
});

describe("stopping", () => {
  test("post-run tasks follow a stop, and end only for a further stop while they run", () =>
    check({ p: pre, a: {}, y: post, z: post }, [
      ["begin", "start-attempt p 1"],
      ["stop", "abort p", "end-unit a canceled stopped"],
      ["stop"],
      ["exit p 143", "end-unit p canceled stopped", "start-attempt y 1"],
      ["stop", "abort y", "end-unit z canceled stopped"],
      ["exit y 143", "end-unit y canceled stopped", "finish"],
    ]));

  test("the first stop leaves a running post-run task alone", () =>
    check({ z: post }, [["begin", "start-attempt z 1"], ["stop"], ["stop", "abort z"]]));
});

describe("services", () => {
  const [db, both] = [{ services: ["db"] }, { services: ["db", "api"] }];

  test("a phase starts all of its services at once, and serial order waits for them", () =>
    check({ a: both, b: {}, c: { services: ["web"] }, z: { ...post, services: ["late"] } }, [
      ["begin", "start-service db", "start-service api", "start-service web"],
      ["service-ready db"],
      ["service-ready api", "start-attempt a 1"],
    ]));

  test("with several workers, others overtake a unit that waits for its service", () =>
    check(
      { a: db, b: {} },
      [
        ["begin", "start-service db", "start-attempt b 1"],
        ["service-ready db", "start-attempt a 1"],
      ],
      { workers: 2 },
    ));

  test("a stopped service is started again for the next unit", () =>
    check({ a: db, b: db }, [
      ["begin", "start-service db"],
      ["service-ready db", "start-attempt a 1"],
      ["service-stopped db"],
      ["exit a", "end-unit a passed 0", "start-service db"],
    ]));

  test("a lost service fails the units of this phase that use it, and a later phase starts it again", () =>
    check({ a: db, b: { ...db, needs: ["a"] }, c: db, d: {}, z: { ...post, ...db } }, [
      ["begin", "start-service db"],
      ["service-ready db", "start-attempt a 1"],
      ["service-failed db", "end-unit b skipped dependency-failed", "abort a", "end-unit c failed service-failed"],
      ["exit a 143", "end-unit a failed service-failed", "start-attempt d 1"],
      ["exit d", "end-unit d passed 0", "start-service db"],
    ]));

  test("a pre-run task that loses its service is aborted, and not skipped as well", () =>
    check({ p: { ...pre, ...db }, a: {} }, [
      ["begin", "start-service db"],
      ["service-ready db", "start-attempt p 1"],
      ["service-failed db", "abort p", "end-unit a skipped dependency-failed"],
      ["exit p 143", "end-unit p failed service-failed", "finish"],
    ]));

  test("a service that no unit uses any more fails nothing", () =>
    check({ a: {}, b: {} }, [["begin", "start-attempt a 1"], ["service-failed db"]], { failFast: true }));

  test("a service starts as soon as the last task that it waits for has passed", () =>
    check(
      { a: {}, b: {}, c: {}, d: db },
      [
        ["begin", "start-attempt a 1"],
        ["exit a", "end-unit a passed 0", "start-attempt b 1"],
        ["exit b", "end-unit b passed 0", "start-service db", "start-attempt c 1"],
      ],
      { startAfter: { db: ["a", "b"] } },
    ));

  test("a post-run task is skipped if its service waits for a task that failed", () =>
    check(
      { a: {}, b: { skip: "condition-false" }, x: { ...post, ...db }, y: { ...post, ...db, needs: ["x"] }, z: post },
      [
        ["begin", "end-unit b skipped condition-false", "start-attempt a 1"],
        [
          "exit a 1",
          "end-unit a failed 1",
          "end-unit y skipped dependency-failed",
          "end-unit x skipped dependency-failed",
          "start-attempt z 1",
        ],
      ],
      { startAfter: { db: ["a", "b"] } },
    ));

  test("a post-run task is skipped if its service waits for a task that was skipped", () =>
    check(
      { a: { skip: "condition-false" }, z: { ...post, ...db } },
      [["begin", "end-unit a skipped condition-false", "end-unit z skipped dependency-skipped", "finish"]],
      { startAfter: { db: ["a"] } },
    ));

  test("a post-run task's service may wait for an earlier post-run task", () =>
    check(
      { y: post, z: { ...post, ...db } },
      [
        ["begin", "start-attempt y 1"],
        ["exit y", "end-unit y passed 0", "start-service db"],
      ],
      { startAfter: { db: ["y"] } },
    ));
});
