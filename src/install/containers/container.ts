import type { Value, Values } from "../files/values.js";

export interface Port {
  /** The port on the host. Undefined if the container engine chooses it, or if the port is not published. */
  published: number | undefined;
  target: number;
}

export interface Mount {
  /** The source on the host, usually relative to the project's folder. Undefined for a volume. */
  path: string | undefined;
  target: string;
}

/** A service of a compose file or of a CI job. */
export interface Container {
  name: string;
  /** The file that declares it. */
  file: string;
  image?: string;
  platform?: string;
  build?: { context?: string; dockerfile?: string; target?: string };
  entrypoint?: string[];
  command?: string[];
  /** The variables that were interpolated into the entry point and the command, by name. */
  commandValues: Values;
  workingDir?: string;
  environment: Values;
  /**
   * The names in `environment` that only the project's `.env` or its example sets. For a GitLab service, the names that
   * it inherits from its job.
   */
  fromDotenv: string[];
  ports: Port[];
  mounts: Mount[];
  /** The condition for each service in `depends_on`, such as `service_healthy`. */
  dependsOn: Map<string, string>;
  /** The inactive Compose profiles that would enable the service. Empty if the service is enabled. */
  profiles: string[];
  /** The service's compose keys that have no field above, such as `restart`. */
  otherKeys: string[];
}

export const newContainer = (name: string, file: string, parts: Partial<Container> = {}): Container => ({
  name,
  file,
  commandValues: new Map<string, Value>(),
  environment: new Map(),
  fromDotenv: [],
  ports: [],
  mounts: [],
  dependsOn: new Map(),
  profiles: [],
  otherKeys: [],
  ...parts,
});

const MAX_RANGE = 16;

export const isPort = (port: number): boolean => Number.isInteger(port) && port > 0 && port < 65536;

/** Parses Compose's short port syntax, such as `127.0.0.1:5433:5432` or `6000-6001:7000-7001`. Skips UDP ports. */
export function parsePorts(text: string): Port[] {
  const [ports = "", protocol = "tcp"] = text.split("/");
  const [inside = "", outside = ""] = ports.split(":").reverse();
  const [first = NaN, last = first] = inside.split("-").map(Number);
  const published = Number(outside.split("-")[0]);
  if (protocol.toLowerCase() !== "tcp" || !isPort(first) || !isPort(last)) return [];
  return Array.from({ length: Math.min(last - first + 1, MAX_RANGE) }, (_, at) => ({
    published: isPort(published) && isPort(published + at) ? published + at : undefined,
    target: first + at,
  }));
}
