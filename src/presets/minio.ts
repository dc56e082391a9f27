import { join } from "node:path";
import { extraArguments } from "./extra-arguments.js";
import { passwordSetting } from "./password.js";
import type { Connect, Instance, Preset } from "./preset.js";
import { callS3, S3_REGION } from "./protocols/s3.js";
import { loginFor, urlFor } from "./urls.js";

export interface MinioSettings {
  user: string;
  password: string | null;
  buckets: string[];
  args: string[];
}

type Minio = Instance<MinioSettings>;

const CONTAINER_PORTS = { api: 9000, console: 9001 };
const MARKER_BUCKET = "nixfied-markers";
const [NOT_FOUND, ALREADY_THERE] = [404, 409];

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

const ask = (instance: Minio, connect: Connect, method: string, path: string, tolerated?: number): Promise<string> =>
  callS3(connect, instance, { method, path, user: instance.settings.user, tolerated });

export const minio: Preset<MinioSettings> = {
  summary: "MinIO, an S3 server",
  endpoints: { api: 9000, console: 9100 },
  settings: (z) => {
    const user = z.string().regex(/^[\w.-]{3,20}$/, "must be 3 to 20 letters, digits, ., - or _");
    const bucket = z.string().regex(/^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/, "must be a bucket's name, such as uploads");
    return z.strictObject({
      user: user.default("minio").describe("The root user, which is the access key."),
      password: passwordSetting(z)
        .refine(
          (text) => text === null || text.length >= 8 || text.includes("${"),
          "must have 8 characters or more, as MinIO demands",
        )
        .describe("The secret key. `${NAME}` expands from `.env`. Default: random for each slot."),
      buckets: z.array(bucket).default([]).describe("Buckets to create."),
      args: extraArguments(z, ["--address", "--console-address"]),
    });
  },
  server: {
    names: ["minio"],
    install: "see https://github.com/minio/minio, or use an image source",
    nixPackage: "minio",
  },
  authenticated: true,
  probes: () => ({
    health: [{ kind: "http", path: "/minio/health/live" }],
    // Unlike /ready, this one fails until the storage takes writes.
    ready: [{ kind: "http", path: "/minio/health/cluster" }],
  }),
  url: (instance) => new URL(urlFor("http", instance)).origin,
  exports(instance) {
    const { user, password } = loginFor(instance, { user: instance.settings.user, database: "" });
    const keys = password !== "" && {
      ...{ AWS_ACCESS_KEY_ID: user, AWS_SECRET_ACCESS_KEY: password },
      ...{ MINIO_ROOT_USER: user, MINIO_ROOT_PASSWORD: password },
    };
    return { AWS_ENDPOINT_URL_S3: minio.url(instance), AWS_REGION: S3_REGION, ...keys };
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
  async setUp(instance, { connect }) {
    for (const bucket of instance.settings.buckets) await ask(instance, connect, "PUT", `/${bucket}`, ALREADY_THERE);
  },
  markers: {
    async store(instance, connect, marker) {
      await ask(instance, connect, "PUT", `/${MARKER_BUCKET}`, ALREADY_THERE);
      await ask(instance, connect, "PUT", `/${MARKER_BUCKET}/${Buffer.from(marker).toString("hex")}`);
    },
    async list(instance, connect) {
      const listing = await ask(instance, connect, "GET", `/${MARKER_BUCKET}`, NOT_FOUND);
      return [...listing.matchAll(/<Key>([0-9a-f]+)<\/Key>/g)].map(([, key = ""]) =>
        Buffer.from(key, "hex").toString(),
      );
    },
  },
};
