import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { findProgram, machineFolders } from "../programs.js";
import { system } from "./current.js";
import { macos } from "./macos/index.js";

const FINDERS = {
  "this system's own way": (port, sockets) => system.openFiles.callerFinder(port)(sockets),
  lsof: (port, sockets) => macos.openFiles.callerFinder(port)(sockets),
};

for (const [name, find] of Object.entries(FINDERS)) {
  test.skipIf(name === "lsof" && findProgram(["lsof"], machineFolders()) === undefined)(
    `${name} finds who dialled`,
    async () => {
      const server = createServer().listen(0, "127.0.0.1");
      await once(server, "listening");
      const { port } = server.address();
      const [pids, sockets] = [[], []];
      onTestFinished(() => void server.close());
      for (let caller = 0; caller < 2; caller++) {
        const child = spawn(process.execPath, ["-e", `net.connect(${port}, "127.0.0.1")`]);
        onTestFinished(() => void child.kill());
        pids.push({ uid: process.getuid(), pids: [child.pid] });
        sockets.push(...(await once(server, "connection")));
      }
      const unknown = { remoteAddress: "127.0.0.1", remotePort: 1, localAddress: "127.0.0.1", localPort: port };
      expect(find(port, [...sockets, unknown])).toEqual([...pids, { uid: undefined, pids: [] }]);
    },
  );
}
