import { join } from "node:path";
import { extraArguments } from "./common/extra-arguments.js";
import { passwordSetting } from "./common/password.js";
import type { Instance, Preset } from "./preset.js";
import { bucketsSetting, s3Parts, s3Variables, type S3Settings } from "./common/s3.js";

export type MinioSettings = S3Settings;

type Minio = Instance<MinioSettings>;

const CONTAINER_PORTS = { api: 9000, console: 9001 };

function serverArguments({ settings }: Minio, host: string, ports: Minio["ports"]): string[] {
  return [
    "server",
    "--address",
    `${host}:${ports.api}`,
    "--console-address",
    `${host}:${ports.console}`,
    ...settings.args,
  ];
}

const serverVariables = ({ settings, password }: Minio): Record<string, string> => ({
  MINIO_ROOT_USER: settings.user,
  MINIO_ROOT_PASSWORD: password,
  MINIO_UPDATE: "off",
});

export const minio: Preset<MinioSettings> = {
  summary: "MinIO, an S3 server",
  endpoints: { api: 9000, console: 9100 },
  pageEndpoint: "console",
  settings: (z) => {
    const user = z.string().regex(/^[\w.-]{3,20}$/, "must be 3 to 20 letters, digits, ., - or _");
    return z.strictObject({
      user: user.default("minio").describe("The root user, which is the access key."),
      password: passwordSetting(z)
        .refine(
          (text) => text === null || text.length >= 8 || text.includes("${"),
          "must have 8 characters or more, as MinIO demands",
        )
        .describe("The secret key. `${NAME}` expands from `.env`. Default: random for each slot."),
      buckets: bucketsSetting(z),
      args: extraArguments(z, ["--address", "--console-address"]),
    });
  },
  server: {
    names: ["minio"],
    install: "micromamba install -c conda-forge minio-server. MinIO is no longer maintained; the preset seaweedfs is",
    conda: () => ["minio-server"],
    versionText: (_program, print) => print("minio", "--version").replace(/(\d+)-(\d+)-(\d+)T/, "$1.$2.$3 "),
    imageVariables: /^MINIO_/,
    nixPackage: "minio",
  },
  authenticated: true,
  probes: () => ({
    health: [{ kind: "http", path: "/minio/health/live" }],
    // Unlike /ready, this one fails until the storage takes writes.
    ready: [{ kind: "http", path: "/minio/health/cluster" }, { kind: "preset" }],
  }),
  ...s3Parts,
  exports(instance) {
    const shared = s3Variables(instance);
    const { AWS_ACCESS_KEY_ID: user, AWS_SECRET_ACCESS_KEY: password = "" } = shared;
    return { ...shared, ...(user && { MINIO_ROOT_USER: user, MINIO_ROOT_PASSWORD: password }) };
  },
  async launch(instance, tools) {
    const { dir, dataDir, ports } = instance;
    await tools.serverFolder(dataDir);
    // Certificates in the user's ~/.minio would switch it to TLS.
    const folders = ["--certs-dir", join(dir, "certs"), dataDir];
    const argv = [tools.program("minio"), ...serverArguments(instance, "127.0.0.1", ports), ...folders];
    return { argv, env: serverVariables(instance) };
  },
  container: (instance) => ({
    ports: CONTAINER_PORTS,
    env: serverVariables(instance),
    command: [...serverArguments(instance, "", CONTAINER_PORTS), "/data"],
    dataPath: "/data",
  }),
};
