import { expect, test } from "vitest";
import { firstProgram, isPlainScript } from "./shell-script.js";

const env = { STATE_DIR: "/state" };

test.each([
  "true",
  "false || exit 3",
  "echo one >>ran",
  'cd web && printf "%s" "a b"',
  ': >"${STATE_DIR}/x"; test -d $STATE_DIR',
])("plain: %s", (script) => expect(isPlainScript(script, env)).toBe(true));

test.each([
  "setsid sh -c false",
  "cd web && npm test",
  "echo $$",
  'echo "$@"',
  "echo $PPID",
  "echo $STATE_DIR $PPID",
  "echo ${STATE_DIR:-x}",
  "$STATE_DIR/tool",
  ". ./env.sh",
  "true && source env.sh",
  '"source" env.sh',
  "A=1 source env.sh",
  "sleep 1 & true",
  "true | cat",
  "(true)",
  "echo `true`",
  "true\ntrap '' INT",
  "while true; do :; done",
  "",
])("not plain: %j", (script) => expect(isPlainScript(script, env)).toBe(false));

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
