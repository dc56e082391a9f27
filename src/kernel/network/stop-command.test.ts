import { expect, test } from "vitest";
import { stopCommandFor } from "./stop-command.js";

test.each([
  [{ process: { pid: 7, name: "redis-server" } }, "kill 7"],
  [{ process: { pid: 7, name: "postgres" }, needsSudo: true }, "sudo kill -INT 7"],
  [{ needsSudo: true }, "sudo fuser -k -TERM 5432/tcp"],
  [
    { manager: { kind: "systemd", unit: "postgresql@15-main.service" }, needsSudo: true },
    "sudo systemctl stop postgresql@15-main.service",
  ],
  [
    { manager: { kind: "systemd", unit: "a\\x2db.service", isOfUser: true } },
    "systemctl --user stop 'a\\x2db.service'",
  ],
  [{ manager: { kind: "launchd", label: "homebrew.mxcl.postgresql@17" } }, "brew services stop postgresql@17"],
  [{ manager: { kind: "launchd", label: "org.example.db" } }, "launchctl remove org.example.db"],
  [{ manager: { kind: "container", engine: "docker", name: "shop-db-1" }, needsSudo: true }, "docker stop shop-db-1"],
  [
    { manager: { kind: "postgres-cluster", version: "15", name: "main" }, needsSudo: true },
    "sudo pg_ctlcluster 15 main stop",
  ],
])("%j is stopped by %s", (facts, command) => {
  expect(stopCommandFor({ port: 5432, needsSudo: false, ...facts })).toBe(command);
});
