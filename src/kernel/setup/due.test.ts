import { expect, test } from "vitest";
import type { GraphUnit } from "../../model/assets.js";
import { servicesUsedBy, setupOrder, whyDue, withNeededTasks } from "./due.js";

const graphOf = (needs: Record<string, string[]>, services: Record<string, string[]> = {}) => ({
  tasks: Object.fromEntries(
    Object.entries(needs).map(([id, ids]) => [id, { needs: ids, services: services[id] ?? [] } as GraphUnit]),
  ),
});

test("a pass holds until the command, the inputs or what it made changes", () => {
  const last = { command: "c", inputs: "i", made: ["node_modules"] };
  expect(whyDue(last, last, () => true)).toBeUndefined();
  expect(whyDue(undefined, last, () => true)).toMatch(/not passed/);
  expect(whyDue(last, { ...last, command: "d" }, () => true)).toMatch(/command/);
  expect(whyDue(last, { ...last, inputs: "j" }, () => true)).toMatch(/inputs/);
  expect(whyDue(last, last, () => false)).toBe("node_modules is gone");
});

test("a task uses the services of all that it needs, but its run stops at another task of setup", () => {
  const graph = graphOf({ seed: ["build"], build: ["migrate"], migrate: [] }, { migrate: ["db"] });
  expect(servicesUsedBy(graph, "seed")).toEqual(["db"]);
  expect(withNeededTasks(graph, "seed", (id) => id === "migrate")).toEqual(["build", "seed"]);
});

test("in any graph, each listed task comes once, and after the listed ones that it needs", () => {
  let seed = 27;
  const chance = (): number => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  for (let round = 0; round < 300; round++) {
    const ids = [..."abcdefgh"];
    const graph = graphOf(
      Object.fromEntries(ids.map((id, at) => [id, ids.slice(0, at).filter(() => chance() < 0.25)])),
    );
    const listed = Array.from({ length: 5 }, () => ids[Math.floor(chance() * ids.length)] as string);
    const order = setupOrder(graph, listed);
    expect(order.toSorted()).toEqual([...new Set(listed)].sort());
    for (const [at, id] of order.entries())
      expect(withNeededTasks(graph, id, () => false).filter((need) => order.indexOf(need) > at)).toEqual([]);
  }
});
