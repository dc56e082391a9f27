import { expect, test } from "vitest";
import { failureHints } from "./failure-hints.js";
import { GIT_LOCATIONS, HERMETIC_VARIABLES, hiddenVariables } from "../variables/hermetic.js";

const hints = (text: string, more = {}) => failureHints("tasks.a", { text, hidden: [], network: "shared", ...more });

test("hidden variables that the command mentions are named, up to five", () => {
  expect(hints("$A $B $C $D $EE $F", { hidden: ["X", "A", "B", "C", "D", "EE", "F"] })).toEqual([
    ["WARN", 'tasks.a does not see your A, B, C, D, EE. To pass it on, set "passThroughEnv": ["A","B","C","D","EE"].'],
  ]);
  expect(hints("MY_TOKEN is not set", { hidden: ["TOKEN"] })).toEqual([
    ["INFO", "tasks.a does not see most of your variables. If it needs one, add that to its passThroughEnv."],
  ]);
});

test("a failure that speaks of no variable gets no hint about them", () => {
  expect(hints("AssertionError: expected 2 to be 3\n1 test FAILED", { hidden: ["TOKEN"] })).toEqual([]);
});

test("a missing .env is named in place of the variables that it would set", () => {
  const lacks = [{ kind: "variables", variables: ["TOKEN"], text: "no .env" }];
  expect(hints("TOKEN: unbound variable", { hidden: ["TOKEN", "OTHER"], lacks })).toEqual([["WARN", "no .env"]]);
});

test("missing packages are named only if the command may have wanted them", () => {
  const lacks = [{ kind: "packages", variables: [], text: "no node_modules" }];
  expect(hints("vitest: command not found", { lacks })).toEqual([["WARN", "no node_modules"]]);
  expect(hints("go test\n--- FAIL: TestSum", { lacks })).toEqual([]);
});

test.each([
  ["private", "sudo: no new privileges", "has no capabilities"],
  ["private", "unable to raise CAP_SETFCAP effective capability", "has no capabilities"],
  ["private", "docker run", "cannot reach the ports that containers publish"],
  ["private", "Connection refused", "cannot reach the machine's loopback"],
  ["private", "getaddrinfo EAI_AGAIN", "reaches other hosts only through pasta"],
  ["routed", "listen EADDRINUSE", "shares the machine's ports"],
])("in the %s mode, and in no other, %j gets a hint", (network, text, advice) => {
  const start = `in the ${network} network mode, tasks.a ${advice}`;
  expect(hints(text, { network })).toEqual([["WARN", expect.stringContaining(start)]]);
  expect(hints(text)).toEqual([]);
  expect(hints("1 test failed", { network })).toEqual([]);
});

test("variables that no task would miss do not count as hidden", () => {
  const names = "GIVEN TOKEN PWD LC_ALL npm_config_x NIXFIED_OWNER NODE NODE_ENV MY_TZ".split(" ");
  const caller = Object.fromEntries(names.map((name) => [name, "1"]));
  expect(hiddenVariables(caller, { GIVEN: "1" })).toEqual(["TOKEN", "NODE_ENV", "MY_TZ"]);
});

test("the lists of variables hold nothing but names", () => {
  const names = [...Object.values(HERMETIC_VARIABLES).flat(), ...GIT_LOCATIONS];
  expect(names.filter((name) => !/^\w{2,}$/.test(name))).toEqual([]);
  expect(names).toEqual(expect.arrayContaining(["HOME", "NO_COLOR", "https_proxy", "JAVA_HOME", "GIT_DIR"]));
});

test("a taken port names the variable of the port in the output, or else of the command's own ports", () => {
  const ports = [
    { usualPort: 3000, variable: "WEB_PORT", isOwn: true },
    { usualPort: 5432, variable: "POSTGRES_PORT", isOwn: false },
  ];
  const advice = (text: string) => hints(text, { network: "routed", listeners: { ports, areMoved: true } })[0]?.[1];
  expect(advice("listen tcp :5432: bind: address already in use")).toContain("own: $POSTGRES_PORT in place of 5432.");
  expect(advice("Address in use")).toContain("own: $WEB_PORT in place of 3000.");
  expect(advice("Web server failed to start. Port 3000 was already in use.")).toContain("$WEB_PORT");
});
