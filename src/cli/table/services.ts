import type { Command } from "./command.js";

export const SERVICE_COMMANDS: Command[] = [
  {
    name: "health",
    group: "services",
    summary: "Probe services once",
    options: ["service", "source", "exclude-services", "json"],
    handler: "probe",
  },
  {
    name: "ready",
    group: "services",
    summary: "Wait until services are ready",
    options: ["service", "source", "timeout", "exclude-services", "json"],
    handler: "probe",
  },
  {
    name: "svc",
    group: "services",
    summary: "Operate a service; also written svc::<service>::<op>",
    operands: ["<service>", "<op>", "[<argument>...]"],
    rest: "ARGS",
    options: ["source", "timeout", "lines", "follow", "from", "exclude-services", "summary", "dry-run", "json"],
    handler: "svc",
  },
];
