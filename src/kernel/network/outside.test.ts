import fc from "fast-check";
import { expect, test } from "vitest";
import { tieOf } from "./callers.js";
import { planRedirects } from "./forwards.js";
import { chooseOffer, isBrowserRequest } from "./outside.js";

const offerOf = (name, slot = 0, isDefaultSlot = true) => ({
  host: `${name}.shop.localhost`,
  checkout: `/work/${name}`,
  checkoutDir: `/state/${name}`,
  slotDir: `/state/${name}/${slot}`,
  isDefaultSlot,
});

test("the first clue decides, and the checkout that it names is never replaced", () => {
  const name = fc.constantFrom("a", "b", "c");
  const clue = fc.option(name, { nil: undefined });
  const property = fc.property(
    fc.uniqueArray(name),
    fc.tuple(clue, clue, clue, clue, clue),
    fc.boolean(),
    (up, named, isBrowser) => {
      const [host, origin, referer, folder, focus] = named.map((one) => one && offerOf(one));
      const choice = chooseOffer(
        {
          host: host?.host ?? "localhost",
          origin: origin?.host ?? "example.test",
          referer: referer?.host,
          isBrowser,
          workingCheckout: folder?.checkout,
          fallback: focus?.checkoutDir,
        },
        up.map((one) => offerOf(one)),
      );
      const meant = named.find((one, at) => one && !(isBrowser && at === 3));
      if (meant === undefined) expect(choice).toEqual({ why: "no-clue" });
      else expect(choice).toMatchObject(up.includes(meant) ? { offer: offerOf(meant) } : { why: "not-up" });
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test("of a checkout's slots the default one serves, and among equals none does", () => {
  const clues = { host: "a.shop.localhost", isBrowser: true };
  expect(chooseOffer(clues, [offerOf("a", 1), offerOf("a", 2, false)])).toMatchObject({ offer: offerOf("a", 1) });
  expect(chooseOffer(clues, [offerOf("a", 1, false), offerOf("a", 2, false)])).toMatchObject({ why: "ambiguous" });
  const twin = { ...offerOf("a", 1, false), checkoutDir: "/other-state/a" };
  expect(chooseOffer(clues, [offerOf("a"), twin])).toMatchObject({ why: "ambiguous" });
});

test("Node's fetch is no browser", () => {
  expect(isBrowserRequest({ "user-agent": "node", "sec-fetch-mode": "cors" })).toBe(false);
  expect(isBrowserRequest({ "user-agent": "custom", "sec-fetch-site": "none" })).toBe(true);
});

test("only a process with no mark of a slot, and no test runner above it, is from outside", () => {
  const [shell, runner] = [1, 2].map((pid) => ({ pid, start: "0" }));
  const users = [{ id: "run", ownerTag: "12", slot: "s", openedBy: runner }];
  expect(tieOf([[shell]], users)).toBe("none");
  expect(tieOf([[shell, runner]], users)).toBe("live");
  expect(tieOf([[{ ...shell, ownerTag: "123" }]], users)).toBe("live");
  expect(tieOf([[{ ...shell, ownerTag: "999" }]], users)).toBe("stray");
  expect(tieOf([[{ ...shell, sessionId: "ended" }]], users)).toBe("stray");
});

test("Linux redirects only within the network, and only for a family that the server listens on", () => {
  const inside = (address, port, side = "inside") => ({
    side: "inside",
    address,
    to: { side, host: "", ports: [port] },
  });
  const forwards = [inside(5432, 5442), inside("/run/socket", 5442), inside(80, 5442, "outside"), inside(3010, 3000)];
  const listeners = [
    { port: 5442, address: "127.0.0.1" },
    { port: 3000, address: "::1" },
  ];
  expect(planRedirects(forwards, listeners)).toEqual([
    { from: 5432, to: 5442, family: 4 },
    { from: 3010, to: 3000, family: 6 },
  ]);
});
