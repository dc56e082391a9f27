export interface JunitCase {
  suite: string;
  name: string;
  status: "passed" | "failed" | "skipped";
  durationMs: number;
  /** Why the case failed or was skipped. The first line is the message. */
  detail: string;
  /** Present for a case that came from the cache. */
  savedMs?: number;
}

/** The characters that XML 1.0 cannot hold, even as a reference. */
const UNWRITABLE = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

function escaped(text: string): string {
  return text
    .replace(UNWRITABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`)
    .replace(/[<>&"\r]/g, (character) => `&#${character.charCodeAt(0)};`);
}

const seconds = (cases: JunitCase[]): string => (cases.reduce((ms, one) => ms + one.durationMs, 0) / 1000).toFixed(3);

function totals(name: string, cases: JunitCase[]): string {
  const count = (status: JunitCase["status"]): number => cases.filter((one) => one.status === status).length;
  const counts = `tests="${cases.length}" failures="${count("failed")}" errors="0" skipped="${count("skipped")}"`;
  return `name="${escaped(name)}" ${counts} time="${seconds(cases)}"`;
}

function testCase(one: JunitCase): string {
  const opening = `<testcase classname="${escaped(one.suite)}" name="${escaped(one.name)}" time="${seconds([one])}"`;
  if (one.savedMs !== undefined) {
    const properties = `<property name="cached" value="true"/><property name="savedMs" value="${one.savedMs}"/>`;
    return `    ${opening}><properties>${properties}</properties></testcase>`;
  }
  if (one.status === "passed") return `    ${opening}/>`;
  const tag = one.status === "failed" ? "failure" : "skipped";
  const message = escaped(one.detail.split("\n")[0] as string);
  return `    ${opening}><${tag} message="${message}">${escaped(one.detail)}</${tag}></testcase>`;
}

export function junitXml(name: string, cases: JunitCase[]): string {
  const suites = [...new Set(cases.map(({ suite }) => suite))].flatMap((suite) => {
    const members = cases.filter((one) => one.suite === suite);
    return [`  <testsuite ${totals(suite, members)}>`, ...members.map(testCase), "  </testsuite>"];
  });
  const lines = ['<?xml version="1.0" encoding="UTF-8"?>', `<testsuites ${totals(name, cases)}>`, ...suites];
  return `${lines.join("\n")}\n</testsuites>\n`;
}
