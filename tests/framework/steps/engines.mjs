import { existsSync } from "node:fs";
import { defineNeed } from "nixfied/steps";

defineNeed("private-engine", {
  able: {
    check: () => process.env.DOCKER_HOST?.startsWith("unix://") === true && !existsSync("/var/run/docker.sock"),
    lack: "this machine's own container engine would be found first",
  },
});
