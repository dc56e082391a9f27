import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer, type AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { describeArgv, ProcessActions } from "./actions.js";
import { macos } from "../system/macos/index.js";
import { handlesOf } from "./open-handles.js";
import { readTrace } from "./trace-reader.js";

const folder = realpathSync(mkdtempSync(join(tmpdir(), "nixfied-observing-")));
afterAll(() => rmSync(folder, { recursive: true }));

describe("a trace", () => {
  const read = async (text: string) => {
    writeFileSync(join(folder, "trace"), `${text.replace(/^\s+/gm, "")}\n`);
    const actions = new ProcessActions();
    await readTrace(join(folder, "trace"), "/start", actions);
    return actions.list();
  };

  it.each([
    ["is empty", "", false],
    ["stops at the end of a block", '10 unlink("a") = 0\n10 unlink("'.padEnd(4096, "b"), false],
    ["ends with a killed thread's open line", '10 unlink("a") = 0\n11 ???(', true],
  ])("that %s is told apart", async (_what, text, isWhole) => {
    writeFileSync(join(folder, "trace"), text);
    expect(await readTrace(join(folder, "trace"), "/", new ProcessActions())).toBe(isWhole);
  });

  it("keeps a call that follows an abandoned one on its line", async () => {
    expect(await read('11 ???(10 unlink("a") = 0')).toMatchObject([{ pid: 10, path: "/start/a" }]);
  });

  it("follows folders and programs through threads, and through a child that speaks before its parent", async () => {
    const actions = await read(String.raw`
      10 execve("/bin/node", ["node", "--inspect", "/app/main.js", "secret"], 0x1 /* 9 vars */) = 0
      10 clone3({flags=CLONE_VM|CLONE_FS|CLONE_THREAD} => {parent_tid=[11]}, 88) = 11
      11 chdir("sub")            = 0
      12 execve("/bin/rm", ["rm"], 0x1 /* 9 vars */) = 0
      12 unlink("../a") = 0
      10 vfork()                 = 12
      12 unlinkat(3</else\76where>, "\303\251\n", 0) = 0
      12 unlink("missing") = -1 ENOENT (No such file or directory)
      11 symlink("/target", "link") = 0
      10 fchdir(4</next>) = 0
      11 rename("x", "y") = 0`);
    expect(actions.map((action) => `${action.pid} ${action.program} ${"path" in action && action.path}`)).toEqual([
      "12 rm /start/a",
      "12 rm /else>where/é\n",
      "10 node main.js /start/sub/link",
      "10 node main.js /next/x",
      "10 node main.js /next/y",
    ]);
  });

  it("tells writing from reading, whatever the file is called", async () => {
    const actions = await read(String.raw`
      10 openat(AT_FDCWD</start>, "read", O_RDONLY|O_CLOEXEC) = 3</start/read>
      10 openat2(AT_FDCWD</start>, "read", {flags=O_RDONLY, resolve=0}, 24) = 3</start/read>
      10 openat(AT_FDCWD</start>, "a, O_RDONLY) = 1", O_WRONLY|O_CREAT, 0666) = 3</real>
      10 openat(AT_FDCWD</start>, "/tmp", O_RDWR|O_TMPFILE, 0600) = 3</tmp/#12>(deleted)
      10 openat(AT_FDCWD</start>, "/dev/stdout", O_WRONLY) = 3<pipe:[7]>
      10 openat(AT_FDCWD</start>, "lock", O_WRONLY|O_CREAT|O_EXCL, 0666) = -1 EEXIST (File exists)
      10 bind(3<socket:[1]>, {sa_family=AF_UNIX, sun_path=@"bus"}, 6) = 0`);
    expect(actions).toMatchObject([
      { type: "read", path: "/start/read" },
      { path: "/real", effect: "file" },
      { path: "/start/lock", effect: "attempt" },
      { path: "@bus", effect: "file" },
    ]);
  });

  it("sees locks, lock folders and keys, but no unlocking and no private key", async () => {
    const actions = await read(`
      10 openat(AT_FDCWD</start>, "/a", O_RDONLY|O_CREAT|O_NOCTTY, 0666) = 3</a>
      10 flock(3</a>, LOCK_EX|LOCK_NB) = -1 EAGAIN (Resource temporarily unavailable)
      10 flock(3</free>, LOCK_UN) = 0
      10 fcntl(3</b>, F_OFD_SETLKW, {l_type=F_RDLCK, l_whence=SEEK_SET, l_start=0, l_len=0}) = 0
      10 fcntl(3</free>, F_SETFD, FD_CLOEXEC) = 0
      10 mkdir("/c", 0777) = -1 EEXIST (File exists)
      10 unlinkat(AT_FDCWD</start>, "/c", AT_REMOVEDIR) = 0
      10 semget(0xdeadbeef, 1, IPC_CREAT|0600) = 2
      10 shmget(IPC_PRIVATE, 64, IPC_CREAT|0600) = 3
      10 openat(AT_FDCWD</start>, "gone", O_RDONLY) = -1 ENOENT (No such file or directory)`);
    expect(actions).toMatchObject([
      { path: "/a", effect: "file" },
      { type: "lock", path: "/a", isExclusive: true },
      { type: "lock", path: "/b", isExclusive: false },
      { path: "/c", effect: "folder-attempt" },
      { path: "/c", effect: "folder-removed" },
      { key: "sysv:0xdeadbeef" },
      { type: "missing", path: "/start/gone" },
    ]);
  });

  it("takes the port of a socket that was never bound for assigned, but not that of an accepted one", async () => {
    const address = (port) => `{sa_family=AF_INET, sin_port=htons(${port}), sin_addr=inet_addr("0.0.0.0")}`;
    const actions = await read(`
      10 socket(AF_INET, SOCK_STREAM, IPPROTO_IP) = 3<socket:[1]>
      10 getsockname(3<socket:[1]>, ${address(40001)}, [16]) = 0
      10 getsockname(4<socket:[2]>, ${address(9229)}, [16]) = 0
      10 socket(AF_INET, SOCK_DGRAM, IPPROTO_IP) = 5<socket:[3]>
      10 bind(5<socket:[3]>, ${address(8125)}, 16) = 0
      10 getsockname(5<socket:[3]>, ${address(8125)}, [16]) = 0`);
    expect(actions).toMatchObject([
      { type: "assigned", port: 40001 },
      { type: "listen", port: 8125, isUdp: true },
    ]);
  });

  it("keeps a limited number of actions, and says that it dropped some", () => {
    const actions = new ProcessActions();
    for (let at = 0; at < 20_005; at++) actions.add({ type: "read", path: `/${at}` }, { pid: 1, program: "cat" });
    actions.add({ type: "key", key: "late" }, { pid: 1, program: "cat" });
    expect([actions.list().length, actions.overflowed]).toEqual([20_001, ["read"]]);
  });

  it("sees refused connections and binds, and passes over a connected datagram socket", async () => {
    const actions = await read(`
      10 socket(AF_INET, SOCK_DGRAM|SOCK_CLOEXEC, IPPROTO_IP) = 3<socket:[1]>
      10 connect(3<socket:[1]>, {sa_family=AF_INET, sin_port=htons(3000), sin_addr=inet_addr("127.0.0.1")}, 16) = 0
      10 connect(4<socket:[2]>, {sa_family=AF_INET6, sin6_port=htons(3001), sin6_flowinfo=htonl(0), inet_pton(AF_INET6, "::1", &sin6_addr), sin6_scope_id=0}, 28) = -1 ECONNREFUSED (Connection refused)
      10 connect(4<socket:[3]>, {sa_family=AF_UNIX, sun_path="/run/postgresql/.s.PGSQL.5432"}, 110) = -1 ENOENT (No such file or directory)
      10 bind(4<socket:[4]>, {sa_family=AF_INET, sin_port=htons(9229), sin_addr=inet_addr("0.0.0.0")}, 16) = -1 EADDRINUSE (Address already in use)`);
    expect(actions).toMatchObject([
      { type: "connect", host: "::1", port: 3001 },
      { type: "connect", port: 5432 },
      { type: "listen", port: 9229, wasRefused: true },
    ]);
  });
});

it.each([
  [["/usr/bin/psql", "postgres://me:secret@host"], "psql"],
  [["node", "-e", "secret"], "node"],
  [["bash", "--norc", "-c", "secret"], "bash"],
  [["python3.11", "tools/my script.py"], "python3.11 my script.py"],
  [["postgres: me secret 127.0.0.1"], "postgres"],
])("%j is called %s", (argv, name) => {
  expect(describeArgv(argv)).toBe(name);
});

const hasLsof = spawnSync("lsof", ["-v"]).error === undefined;

it.for([
  ["this system's way", handlesOf, true],
  ["lsof, as on macOS", macos.openFiles.handlesOf, hasLsof],
] as const)(
  "a sample by %s holds listeners, connections and files open for writing",
  async ([, sample, canRun], { skip }) => {
    skip(!canRun);
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    const { port } = server.address() as AddressInfo;
    const client = connect(port, "127.0.0.1");
    await once(client, "connect");
    writeFileSync(join(folder, "read"), "");
    const descriptors = [openSync(join(folder, "written"), "a"), openSync(join(folder, "read"), "r")];
    const handles = sample([process.pid], (path) => path.startsWith(folder));
    const { pid } = process;
    expect(handles).toContainEqual({ pid, type: "listener", port });
    expect(handles).toContainEqual({ pid, type: "connection", host: "127.0.0.1", port, localPort: client.localPort });
    expect(handles.filter(({ type }) => type === "file")).toEqual([
      { pid, type: "file", path: join(folder, "written") },
    ]);
    descriptors.forEach((descriptor) => closeSync(descriptor));
    client.destroy();
    server.close();
  },
);
