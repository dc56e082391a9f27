import { expect, test } from "vitest";
import { chooseFlakeCheckout, type FlakeFacts } from "./flake-checkout.js";

/** Each folder with the one file in which it differs from the flake. */
const FOLDERS = {
  "/same": undefined,
  "/same/twin": undefined,
  "/edited": "main.go",
  "/redeclared": "tasks.nix",
  "/stranger": "flake.nix",
};

const choose = (facts: Partial<FlakeFacts>) =>
  chooseFlakeCheckout({
    call: { kind: "app" },
    around: [],
    nearestProject: facts.around?.[0],
    below: () => [],
    hasSameFlakeFile: (folder) => FOLDERS[folder] !== "flake.nix",
    differingFile: (folder) => FOLDERS[folder],
    differingDeclarationFile: (folder) => (FOLDERS[folder]?.endsWith(".nix") ? FOLDERS[folder] : undefined),
    ...facts,
  });

const checkout = (folder: string) => ({ kind: "checkout", folder });
const differs = (folder: string) => ({ kind: "differs", folder, file: FOLDERS[folder] });

test.each([
  [["/same/twin", "/same"], checkout("/same/twin")],
  [["/edited", "/stranger", "/same"], checkout("/same")],
  [["/stranger", "/edited", "/redeclared"], differs("/edited")],
  [["/stranger"], { kind: "copy" }],
  [[], { kind: "copy" }],
])("an app started inside %j", (around, expected) => {
  expect(choose({ around })).toEqual(expected);
});

test.each([
  [["/edited", "/same"], "/edited", checkout("/edited")],
  [["/redeclared", "/same"], "/redeclared", differs("/redeclared")],
  [["/stranger"], "/stranger", differs("/stranger")],
  [["/stranger", "/edited"], "/edited", checkout("/edited")],
  [["/stranger"], undefined, { kind: "copy" }],
])("an installed command inside %j, of which %s uses Nixfied", (around, nearestProject, expected) => {
  expect(choose({ call: { kind: "installed" }, around, nearestProject })).toEqual(expected);
});

test("a shell keeps its checkout whatever is edited, except inside another project", () => {
  const call = { kind: "shell", checkout: "/stranger" } as const;
  expect(choose({ call, around: ["/stranger"] })).toEqual(checkout("/stranger"));
  expect(choose({ call })).toEqual(checkout("/stranger"));
  expect(choose({ call, around: ["/same"] })).toEqual({
    kind: "other-than-shell",
    folder: "/same",
    shellCheckout: "/stranger",
  });
});

test("a subfolder is only ever a doubt, and only if it matches", () => {
  expect(choose({ below: () => ["/edited", "/same"] })).toEqual({ kind: "below", folder: "/same" });
  expect(choose({ below: () => ["/edited"] })).toEqual({ kind: "copy" });
  expect(choose({ around: ["/edited"], below: () => ["/same"] })).toEqual(differs("/edited"));
});
