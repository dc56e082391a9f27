import { extraArguments } from "./common/extra-arguments.js";
import { oneCommand } from "./common/one-command.js";
import { passwordSetting, userSetting } from "./common/password.js";
import type { Preset } from "./preset.js";
import { bucketsSetting, s3Parts, s3Variables, type S3Settings } from "./common/s3.js";

export type SeaweedfsSettings = S3Settings;

const PARTS = ["s3", "master", "volume", "filer"];
/**
 * Flags that older servers reject. They disable a port outside the port plan, skip the leader election, and keep the
 * server from reporting its usage to its makers.
 */
const NEWER_FLAGS = ["-s3.port.iceberg=0", "-master.peers=none", "-master.telemetry=false"];

/** New versions keep adding fixed ports, such as 9101, on which a second slot would collide. Their help names them. */
const optionalPortsIn = (help: string): string[] =>
  Array.from(help.matchAll(/^ +(-\S*port\S*) int\n.*\b0 to disable\b/gm), ([, flag]) => `${flag}=0`);

const { launch, container } = oneCommand<SeaweedfsSettings>(
  { program: "weed", entrypoint: "weed" },
  ({ ports, password, settings }, { host, dataDir, file }) => {
    const credentials = [{ accessKey: settings.user, secretKey: password }];
    const identities = [{ name: settings.user, credentials, actions: ["Admin", "Read", "Write", "List", "Tagging"] }];
    return {
      args: [
        ...["server", "-s3", `-dir=${dataDir}`, "-ip=127.0.0.1", `-ip.bind=${host}`, ...NEWER_FLAGS],
        ...PARTS.flatMap((part) => [`-${part}.port=${ports[part]}`, `-${part}.port.grpc=${ports[`${part}Grpc`]}`]),
        // Each bucket takes several volumes, and the default allows eight in all.
        ...["-volume.max=1000", "-master.volumeSizeLimitMB=1024", "-volume.preStopSeconds=0"],
        ...(password === "" ? [] : [`-s3.config=${file("s3.json", JSON.stringify({ identities }))}`]),
        ...settings.args,
      ],
      // Unset these, or the server would add them to its own credentials.
      env: { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined },
    };
  },
);

export const seaweedfs: Preset<SeaweedfsSettings> = {
  summary: "SeaweedFS, an S3 server",
  endpoints: {
    s3: 8333,
    s3Grpc: 18333,
    master: 9333,
    masterGrpc: 19333,
    volume: 9370,
    volumeGrpc: 19370,
    filer: 8888,
    filerGrpc: 18888,
  },
  settings: (z) =>
    z.strictObject({
      user: userSetting(z, "seaweedfs").describe("The access key."),
      password: passwordSetting(z),
      buckets: bucketsSetting(z),
      args: extraArguments(z, [
        "-dir",
        "-ip",
        "-ip.bind",
        ...PARTS.flatMap((part) => [`-${part}.port`, `-${part}.port.grpc`]),
      ]),
    }),
  server: {
    names: ["weed"],
    install: "brew install seaweedfs, or see https://github.com/seaweedfs/seaweedfs",
    conda: () => ["seaweedfs"],
    nixPackage: "seaweedfs",
    versionText: (_program, print) => print("weed", "version"),
    imageVariables: /^(WEED|AWS)_/,
    strayFiles: (ports) =>
      PARTS.flatMap((part) => [
        `/tmp/seaweedfs-${part}-${ports[part]}.sock`,
        `/tmp/seaweedfs-${part}-grpc-${ports[`${part}Grpc`]}.sock`,
      ]),
  },
  authenticated: true,
  // The server accepts no uploads until its master has registered the volume server.
  probes: () => ({
    health: [{ kind: "preset" }, { kind: "http", endpoint: "master", path: "/dir/status", bodyIncludes: '"Url"' }],
  }),
  ...s3Parts,
  exports: s3Variables,
  async launch(instance, tools) {
    const { argv, env } = await launch(instance, tools);
    const [program = "", command = "", ...flags] = argv;
    const help = await tools.run({ argv: ["bash", "--norc", "-c", '"$0" server -h 2>&1 || :', program] });
    const known = flags.filter((flag) => help.includes("port.iceberg") || !NEWER_FLAGS.includes(flag));
    // The last value of a flag wins, so `args` can still open one of these ports.
    return {
      argv: [program, command, ...optionalPortsIn(help).filter((flag) => !known.includes(flag)), ...known],
      env,
    };
  },
  container,
};
