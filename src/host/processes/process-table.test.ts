import { expect, test } from "vitest";
import { parseLsof } from "../network/listeners.js";
import { parsePs } from "./process-table.js";

test("ps, as macOS is asked: zombies are dead, and a name may have spaces", () => {
  const output = [
    "    1     0     1 Ss   Mon Dec  7 09:00:00 2026     /sbin/launchd",
    "  812     1   812 Z    Mon Dec 21 10:00:00 2026     (node)",
    "40001   812 40000 R+   Mon Dec 21 10:00:01 2026     /Applications/My Editor.app/Contents/MacOS/My Editor",
    "",
  ];
  expect(parsePs(output.join("\n"))).toEqual([
    { pid: 1, parent: 0, group: 1, start: String(Date.UTC(2026, 11, 7, 9) / 1000), name: "launchd" },
    {
      pid: 40001,
      parent: 812,
      group: 40000,
      start: String(Date.UTC(2026, 11, 21, 10, 0, 1) / 1000),
      name: "My Editor",
    },
  ]);
});

test("lsof, as macOS is asked: loopback and the wildcard count, and other addresses do not", () => {
  const output = "p70\nu501\nf7\nn[::1]:5442\nf8\nn127.0.0.1:5442\np91\nu0\nf3\nn*:3010\nf4\nn192.0.2.7:80\n";
  expect(parseLsof(output)).toEqual([
    { pid: 70, uid: 501, port: 5442, address: "::1" },
    { pid: 70, uid: 501, port: 5442, address: "127.0.0.1" },
    { pid: 91, uid: 0, port: 3010, address: "0.0.0.0" },
  ]);
});
