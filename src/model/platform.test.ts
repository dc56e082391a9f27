import { expect, it } from "vitest";
import { fitsPlatform, parsePlatform, platformForEngine } from "./platform.js";

it.each([
  ["linux", "amd64", undefined, true],
  ["linux/amd64", "amd64", undefined, true],
  ["Linux/x86_64", "amd64", undefined, true],
  ["linux/aarch64", "arm64", "v8", true],
  ["linux/arm64/v8", "arm64", undefined, true],
  ["arm64/v8", "arm64", "v8", true],
  ["amd64", "arm64", undefined, false],
  ["linux/arm/v7", "arm", "v6", false],
  ["linux/amd64", "arm64", undefined, false],
  ["windows/amd64", "amd64", undefined, false],
])("%s and an image for %s, variant %s: %s", (platform, Architecture, Variant, fits) => {
  expect(fitsPlatform({ Os: "linux", Architecture, Variant }, parsePlatform(platform))).toBe(fits);
});

it("spells a platform in full for the engine", () => {
  expect([null, "x86_64", "arm64/v8"].map(platformForEngine)).toEqual([undefined, "linux/amd64", "linux/arm64/v8"]);
});
