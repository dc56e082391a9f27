import fc from "fast-check";
import { expect, test } from "vitest";
import { checkoutHostIn, dnsLabel, hostOfCheckout, isCheckoutName, nameForCheckout } from "./checkout-names.js";

test.each([
  ["Feature_X", "feature-x"],
  ["--a  b--", "a-b"],
  ["xn--bcher-kva", "xn-bcher-kva"],
  ["café", "cafe"],
  ["...", "none"],
  [`${"a".repeat(62)} b`, "a".repeat(62)],
])("the label of %s is %s", (text, label) => expect(dnsLabel(text, "none")).toBe(label));

test("a taken name gets the lowest free number", () => {
  expect(nameForCheckout("shop", new Set(["shop", "shop-2", "shop-4"]))).toBe("shop-3");
  expect(nameForCheckout("a".repeat(80), new Set(["a".repeat(63)]))).toBe(`${"a".repeat(61)}-2`);
});

test.each([
  ["A.Shop.localhost", "a.shop.localhost"],
  ["api.a.shop.localhost.", "a.shop.localhost"],
  ["tenant.localhost", undefined],
  ["localhost", undefined],
  ["a.shop.localhost.example", undefined],
])("the host %s stands for %s", (hostname, host) => expect(checkoutHostIn(hostname)).toBe(host));

test("any folders get different names, which a URL keeps as they are", () => {
  const folder = fc.oneof(
    fc.string({ unit: "binary", maxLength: 200 }),
    fc.constantFrom("a", "a-2", "A", "b".repeat(70)),
  );
  const property = fc.property(fc.array(folder), folder, (folders, projectId) => {
    const names = new Set<string>();
    for (const name of folders) names.add(nameForCheckout(name, names));
    expect(names.size).toBe(folders.length);
    for (const name of names) {
      const host = hostOfCheckout(name, projectId);
      expect(name).toMatch(/^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/);
      expect([isCheckoutName(name), new URL(`http://${host}`).hostname, checkoutHostIn(host)]).toEqual([
        true,
        host,
        host,
      ]);
    }
  });
  fc.assert(property, { seed: 1 });
});
