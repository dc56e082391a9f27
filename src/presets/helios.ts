import { preconditionError } from "../model/errors.js";
import { extraArguments, flagWords } from "./common/extra-arguments.js";
import type { Instance, Preset } from "./preset.js";
import { urlFor } from "./urls.js";

export interface HeliosSettings {
  network: string;
  consensusRpc: string | null;
  checkpoint: string | null;
  requireSynced: boolean;
  args: string[];
}

type Helios = Instance<HeliosSettings>;

/** Passes the upstream URLs as variables rather than arguments, because a provider's URL contains its API key. */
function endpoints({ name, needs, settings }: Helios): Record<string, string> {
  const execution = needs.find(({ preset }) => preset === "reth") ?? needs[0];
  if (execution === undefined) {
    throw preconditionError(
      `service "${name}" has no execution endpoint. Declare a service "reth", which may be external, or name another node in its needs.`,
    );
  }
  return {
    EXECUTION_RPC: urlFor("http", execution),
    ...(settings.consensusRpc !== null && { CONSENSUS_RPC: settings.consensusRpc }),
  };
}

function serverArguments({ settings, port }: Helios, folder: string): string[] {
  const flags = {
    "--network": settings.network,
    "--rpc-bind-ip": "127.0.0.1",
    "--rpc-port": port,
    "--data-dir": folder,
    "--checkpoint": settings.checkpoint,
  };
  return ["ethereum", ...flagWords(flags), ...settings.args];
}

export const helios: Preset<HeliosSettings> = {
  summary: "Helios, an Ethereum light client",
  endpoints: { rpc: 8945 },
  defaultNeeds: ["reth"],
  settings: (z) => {
    const hash = z.string().regex(/^0x[0-9a-fA-F]{64}$/, "must be 0x and 64 hex digits");
    return z.strictObject({
      network: z.string().min(1).default("mainnet").describe("Such as `mainnet`, `sepolia` or `hoodi`."),
      consensusRpc: z
        .string()
        .min(1)
        .nullable()
        .default(null)
        .describe("A beacon node's URL. Only `mainnet` has a default."),
      checkpoint: hash.nullable().default(null).describe("A trusted beacon block root."),
      requireSynced: z.boolean().default(false).describe("Ready only once `eth_syncing` is false."),
      args: extraArguments(z, ["--rpc-bind-ip", "-b", "--rpc-port", "-p", "--data-dir", "-d"]),
    });
  },
  missingSetting({ network, consensusRpc, args }, { env, passThroughEnv }) {
    const isGivenElsewhere = [...args, ...Object.keys(env), ...passThroughEnv].some((word) =>
      /^(--consensus-rpc|-c|CONSENSUS_)/.test(word),
    );
    if (network === "mainnet" || consensusRpc !== null || isGivenElsewhere) return undefined;
    return { setting: "consensusRpc", message: `Helios has no beacon node of its own for ${network}; give one's URL` };
  },
  server: {
    names: ["helios"],
    folders: [`${process.env.HOME}/.helios/bin`],
    install: "heliosup, from https://github.com/a16z/helios",
    nixPackage: null,
    fatalOutput: /sync failed/,
    stopSignal: "SIGINT", // Helios handles no other signal.
  },
  authenticated: false,
  probes: ({ requireSynced }) => ({
    // `eth_chainId` would answer even after its sync has failed.
    health: [{ kind: "jsonrpc", method: "eth_blockNumber" }],
    ready: requireSynced ? [{ kind: "jsonrpc", method: "eth_syncing", result: false }] : [],
  }),
  url: (instance) => urlFor("http", instance),
  exports: () => ({}),
  async launch(instance, tools) {
    const env = endpoints(instance);
    await tools.serverFolder(instance.dataDir);
    return { argv: [tools.program("helios"), ...serverArguments(instance, instance.dataDir)], env };
  },
  container: (instance) => ({
    ports: {},
    hostNetwork: true,
    env: endpoints(instance),
    entrypoint: ["helios"],
    command: serverArguments(instance, "/data"),
    dataPath: "/data",
  }),
};
