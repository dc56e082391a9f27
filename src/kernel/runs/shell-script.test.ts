import { expect, test } from "vitest";
import { firstProgram } from "./shell-script.js";

test.each([
  ["eslint .", "eslint"],
  ["\n  # lint\n  A=1 B=$C exec golangci-lint run", "golangci-lint"],
  ["make", "make"],
  ["MODE=strict  LEVEL=high exec  make", "make"],
  ["make check&&echo", "make"],
  ["helper() { :; }; helper", undefined],
  ["helper  () { :; }; helper", undefined],
  ["g++ main.cc && ./a.out", "g++"],
  ["cd web && vite", undefined],
  ["for file in *; do x; done", undefined],
  ["PATH=bin tool", undefined],
  ["A='one two' tool", undefined],
  ["./script.sh", undefined],
  ["bin/tool", undefined],
  ["$TOOL run", undefined],
  ["helper () { :; }; helper", undefined],
  ["optional-tool --version || true", undefined],
  ["NAME=value", undefined],
])("%j begins with %s", (script, program) => {
  expect(firstProgram(script)).toBe(program);
});
