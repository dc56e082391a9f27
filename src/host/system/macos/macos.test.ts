import { expect, test } from "vitest";
import { parseLsof } from "./lsof.js";
import { listenersAmong, parseNetstat } from "./open-files.js";
import { processes } from "./processes.js";
import { parsePs } from "./ps.js";

const row = (name: string, command: string) =>
  parsePs(`40001   812 40000   501   2048 R+   Mon Dec 21 10:00:01 2026     ${name.padEnd(16)} ${command}\n`)[0];

test("ps: zombies are dead, a name may have spaces, and parents come first", () => {
  const output = [
    "40001   812 40000   501   2048 R+   Mon Dec 21 10:00:01 2026     Google Chrome He /Applications/Google Chrome Helper",
    "  812     1   812   501      0 Z    Mon Dec 21 10:00:00 2026     node             <defunct>",
    "    1     0     1     0  13000 Ss   Mon Dec  7 09:00:00 2026     launchd          /sbin/launchd",
    "  300     1   300    -2    100 S    Mon Dec  7 09:00:00 2026     dhcp6d           (dhcp6d)",
    "",
  ];
  const rows = parsePs(output.join("\n"));
  expect(rows.map(({ info }) => info.pid)).toEqual([1, 300, 40001]);
  expect(rows[2]).toMatchObject({
    info: {
      parent: 812,
      group: 40000,
      start: String(Date.UTC(2026, 11, 21, 10, 0, 1) / 1000),
      name: "Google Chrome He",
    },
    uid: 501,
    residentBytes: 2048 * 1024,
  });
});

test.each([
  ["node", "/My Tools/bin/node --inspect app.js PATH=/bin SECRET=1", ["node", "--inspect", "app.js"], true],
  ["node", "node PATH=/bin", ["node"], true],
  ["node", "npm test   ", ["npm", "test"], false],
  ["curl", "curl -d a=1 localhost", ["curl", "-d"], false],
])("ps: the arguments of %s in %j, and whether it shows variables", (name, command, argv, showsVariables) => {
  expect(row(name, command)?.argv).toEqual(argv);
  expect(row(name, command)?.environment !== undefined).toBe(showsVariables);
});

test("ps: characters outside ASCII are restored, and text that only looks escaped stays", () => {
  const { environment } = row("node", String.raw`node HOME=/Users/zoM-CM-+/M-C\240/M-bM^BM-, A=M-x`) ?? {};
  expect(environment).toBe("node HOME=/Users/zoë/à/€ A=M-x");
});

test("lsof: escapes in a name are undone, and a file gets no field of the one before", () => {
  const output = ["p7", "u501", "f3", "aw", "tREG", String.raw`n/caf\xc3\xa9 \\x41\n`, "fcwd", "tDIR", "n/", ""];
  expect(parseLsof(output.join("\n"))).toEqual([
    { pid: 7, uid: 501, access: "w", type: "REG", protocol: "", name: "/café \\x41\n" },
    { pid: 7, uid: 501, access: "", type: "DIR", protocol: "", name: "/" },
  ]);
});

test("lsof: loopback and the wildcards count as listeners, and other addresses do not", () => {
  const output =
    "p70\nu501\nf7\nn[::1]:5442\nf8\nn127.0.0.1:5442\np91\nu0\nf3\ntIPv4\nn*:3010\nf5\ntIPv6\nn*:3011\nf4\nn192.0.2.7:80\n";
  expect(listenersAmong(parseLsof(output))).toEqual([
    { pid: 70, uid: 501, port: 5442, address: "::1" },
    { pid: 70, uid: 501, port: 5442, address: "127.0.0.1" },
    { pid: 91, uid: 0, port: 3010, address: "0.0.0.0" },
    { pid: 91, uid: 0, port: 3011, address: "::" },
  ]);
});

test("netstat: connections count, also closed ones, and listeners do not", () => {
  const output = [
    "Proto Recv-Q Send-Q  Local Address          Foreign Address        (state)    ",
    "tcp4       0      0  127.0.0.1.50123        127.0.0.1.5432         TIME_WAIT  ",
    "tcp6       0      0  ::1.3000               ::1.50124              ESTABLISHED",
    "tcp46      0      0  *.3000                 *.*                    LISTEN     ",
  ];
  expect(parseNetstat(output.join("\n"))).toEqual([
    [50123, 5432],
    [3000, 50124],
  ]);
});

test("a noted child is told from a later process with its pid", () => {
  const now = Math.floor(Date.now() / 1000);
  const noted = processes.noteStartOf(4711) as string;
  expect(processes.isNotedStart(noted, String(now))).toBe(true);
  expect(processes.isNotedStart(noted, String(now + 3600))).toBe(false);
  expect(processes.isNotedStart("1@boot", String(now))).toBe(false);
});
