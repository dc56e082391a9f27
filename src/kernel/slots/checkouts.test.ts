import fc from "fast-check";
import { expect, test } from "vitest";
import { chooseState, fateOfMissing, mayPrune } from "./checkouts.js";

const state = (name, path, identity) => ({ name, owner: { path, identity } });
const choose = (facts) =>
  chooseState({
    path: "/here",
    identity: "me",
    byIdentity: undefined,
    byPath: [{ name: "usual" }],
    unusedName: "unused",
    identityAt: () => undefined,
    findMoved: () => undefined,
    ...facts,
  });

test.each([
  ["a first use", {}, { kind: "new", name: "usual" }],
  ["a known checkout", { byIdentity: state("a", "/here", "me") }, { kind: "known", name: "a" }],
  ["a lost index", { byPath: [state("a", "/here", "me")] }, { kind: "known", name: "a" }],
  ["a damaged record", { byIdentity: { name: "a" } }, { kind: "new", name: "a" }],
  ["a move", { byIdentity: state("a", "/old", "me") }, { kind: "moved", name: "a", from: "/old" }],
  [
    "a move onto a deleted checkout's path",
    { byIdentity: state("a", "/old", "me"), byPath: [state("b", "/here", "other")] },
    { kind: "moved", name: "a", from: "/old" },
  ],
  ["a bind mount", { byIdentity: state("a", "/old", "me"), identityAt: () => "me" }, { kind: "new", name: "usual" }],
  ["a stale index", { byIdentity: state("a", "/old", "other") }, { kind: "new", name: "usual" }],
  [
    "a deleted checkout's path",
    { byPath: [{ name: "x" }, state("a", "/here", "other")] },
    { kind: "inherited", name: "a" },
  ],
  [
    "the path of a checkout that has moved unnoticed",
    { byPath: [state("a", "/here", "other")], findMoved: () => "/away" },
    { kind: "new", name: "unused", displaced: { name: "a", path: "/away" } },
  ],
  [
    "the path of a checkout that is known to have moved",
    { byPath: [{ name: "x" }, { name: "y" }, state("a", "/away", "other")] },
    { kind: "new", name: "unused" },
  ],
])("%s", (_, facts, choice) => expect(choose(facts)).toEqual(choice));

test("through any moves, copies and deletions, a checkout keeps its state and never shares it", () => {
  const path = fc.constantFrom("/a", "/b", "/c");
  const steps = fc.array(fc.tuple(fc.constantFrom("make", "move", "delete", "run", "run"), path, path), {
    size: "medium",
  });
  const check = (history) => {
    const [disk, owners, byIdentity, byPath, given] = [new Map(), new Map(), new Map(), new Map(), new Map()];
    const stored = (name) => name && { name, owner: owners.get(name) };
    const register = (name, at) => {
      owners.set(name, { path: at, identity: disk.get(at) });
      byIdentity.set(disk.get(at), name);
      byPath.set(at, name);
    };
    for (const [index, [step, at, to]] of history.entries()) {
      const identity = disk.get(at);
      if (step === "make" && !identity) disk.set(at, `folder ${index}`);
      if (step === "delete") disk.delete(at);
      if (step === "move" && identity && !disk.has(to)) disk.set(to, identity).delete(at);
      if (step !== "run" || !identity) continue;
      const choice = chooseState({
        path: at,
        identity,
        byIdentity: stored(byIdentity.get(identity)),
        byPath: [stored(byPath.get(at) ?? at), stored(at)],
        unusedName: at + identity,
        identityAt: (other) => disk.get(other),
        findMoved: (owner) => [...disk].find(([, other]) => other === owner.identity)?.[0],
      });
      if (choice.displaced) register(choice.displaced.name, choice.displaced.path);
      register(choice.name, at);
      expect(choice.name).toBe(given.get(identity) ?? choice.name);
      given.set(identity, choice.name);
      const inUse = [...disk.values()].flatMap((folder) => given.get(folder) ?? []);
      expect(new Set(inUse).size).toBe(inUse.length);
    }
  };
  fc.assert(fc.property(steps, check), { seed: 1, numRuns: 500 });
});

test.each([
  [{ isMounted: true, isSearchComplete: true }, { kind: "gone" }],
  [
    { isMounted: true, isSearchComplete: false, foundAt: "/b" },
    { kind: "moved", to: "/b" },
  ],
  [
    { isMounted: false, isSearchComplete: true },
    { kind: "unknown", why: expect.stringContaining("not mounted") },
  ],
  [
    { isMounted: true, isSearchComplete: false },
    { kind: "unknown", why: expect.stringContaining("too large") },
  ],
])("the fate of a missing checkout: %j", (absence, fate) => expect(fateOfMissing(absence)).toEqual(fate));

test("naming a checkout prunes it only where its fate is unknown", () => {
  const pruned = (isNamed) => ["present", "moved", "unknown", "gone"].filter((kind) => mayPrune({ kind }, isNamed));
  expect([pruned(false), pruned(true)]).toEqual([["gone"], ["unknown", "gone"]]);
});
