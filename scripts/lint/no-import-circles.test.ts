import { ESLint } from "eslint";
import { expect, test } from "vitest";

const eslint = new ESLint();

async function circlesIn(filePath, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  return messages.filter(({ ruleId }) => ruleId === "local/no-import-circles").map(({ message }) => message);
}

test.each([
  ["an import", 'import { findProgram } from "./programs.js";'],
  ["a type import", 'import type { Program } from "./programs.js";'],
  ["a re-export", 'export * from "./programs.js";'],
  ["an import on demand", 'await import("./programs.js");'],
])("%s that closes a circle of files is refused", async (_kind, code) => {
  expect(await circlesIn("src/host/files.ts", code)).toEqual([
    "Import circle: src/host/files.ts -> src/host/programs.ts -> src/host/files.ts. Move what both need below both.",
  ]);
});

test("a circle of folders is refused although no file is in one", async () => {
  const [message] = await circlesIn("src/runtime/registry/new.ts", 'import "../runs/capture.js";');
  expect(message).toContain("src/runtime/registry -> src/runtime/runs -> src/runtime/registry");
});

test("an import that runs the same way as the others is allowed", async () => {
  expect(await circlesIn("src/runtime/runs/new.ts", 'import "../registry/reader.js";')).toEqual([]);
});
