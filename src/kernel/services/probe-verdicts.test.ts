import { expect, test } from "vitest";
import { excerpt, judgeHttp, judgeJsonRpc } from "./probe-verdicts.js";

test.each([
  [{}, 199, false, 'status 199, expected 200 to 399; body "all well"'],
  [{}, 200, true, "status 200"],
  [{}, 399, true, "status 399"],
  [{}, 400, false, 'status 400, expected 200 to 399; body "all well"'],
  [{ status: 404 }, 404, true, "status 404"],
  [{ status: 204 }, 200, false, 'status 200, expected 204; body "all well"'],
  [{ bodyIncludes: "well" }, 200, true, "status 200"],
  [{ bodyIncludes: "ready" }, 200, false, 'the body lacks "ready": "all well"'],
])("the HTTP probe %j meets the status %i", (step, status, ok, detail) => {
  expect(judgeHttp({ status: null, bodyIncludes: null, ...step }, { status, body: "all well" })).toEqual({
    ok,
    detail,
  });
});

test.each([
  [null, 200, '{"result":false}', true, "result false"],
  [{ a: 1, b: 2 }, 200, '{"result":{"b":2,"a":1}}', true, 'result {"b":2,"a":1}'],
  ["0x1", 200, '{"result":"0x2"}', false, 'result "0x2", expected "0x1"'],
  [null, 200, '{"result":1,"error":7}', false, 'error "7"'],
  [null, 500, '{"result":1}', false, 'no JSON-RPC result: status 500, body "{\\"result\\":1}"'],
  ...["{}", "null", "7", "<html>"].map((body) => [
    null,
    200,
    body,
    false,
    `no JSON-RPC result: status 200, body "${body}"`,
  ]),
  [null, 200, `{"result":"${"x".repeat(300)}"}`, true, `result "${"x".repeat(199)}`],
])("JSON-RPC probe %#", (result, status, body, ok, detail) => {
  expect(judgeJsonRpc({ result }, { status, body })).toEqual({ ok, detail });
});

test("a long answer is cut", () => {
  const most = "x".repeat(200);
  expect([excerpt(most), excerpt(`${most}y`)]).toEqual([`"${most}"`, `"${most}..."`]);
});
