import { join } from "node:path";
import { extraArguments, flagWords } from "./common/extra-arguments.js";
import type { Address, Connect, Instance, Preset } from "./preset.js";
import { callJsonRpc, fromHex, toHex } from "./protocols/json-rpc.js";
import { urlFor } from "./urls.js";

export interface AnvilSettings {
  chainId: number;
  blockTimeSec: number | null;
  args: string[];
}

const CONTAINER_PORT = 8545;
/** Markers are stored as the code of this unused account, because setting code mines no block. */
const MARKER_ACCOUNT = toHex("nixfied-data-markers");

function serverArguments(instance: Instance<AnvilSettings>, host: string, port: number, folder: string): string[] {
  const { settings, throwaway } = instance;
  const flags = {
    "--host": host,
    "--port": port,
    "--chain-id": settings.chainId,
    "--block-time": settings.blockTimeSec,
    "--cache-path": join(folder, "cache"),
    "--state": join(folder, "state.json"),
    // Anvil always saves its state when it stops. Saving at intervals guards against a crash.
    "--state-interval": throwaway ? null : 10,
  };
  return [...flagWords(flags), ...settings.args];
}

const storedMarkers = async (address: Address, connect: Connect): Promise<string> =>
  fromHex(await callJsonRpc(connect, address, "eth_getCode", MARKER_ACCOUNT, "latest"));

export const anvil: Preset<AnvilSettings> = {
  summary: "Anvil, a local Ethereum node",
  endpoints: { rpc: 8545 },
  settings: (z) =>
    z.strictObject({
      chainId: z.int().min(1).default(31337).describe("The chain's id."),
      blockTimeSec: z.int().min(1).nullable().default(null).describe("Default: a block for each transaction."),
      args: extraArguments(z, ["--host", "--port", "-p", "--ipc", "--cache-path", "--state", "--dump-state"]),
    }),
  server: {
    names: ["anvil"],
    folders: [`${process.env.HOME}/.foundry/bin`],
    install: "foundryup, or use the source { embedded: true }",
    nixPackage: "foundry",
    embedded: {
      install: "@foundry-rs/anvil",
      binaries: `@foundry-rs/anvil-${process.platform}-${process.arch === "x64" ? "amd64" : process.arch}`,
      bin: "bin",
    },
  },
  authenticated: false,
  probes: () => ({ health: [{ kind: "jsonrpc", method: "eth_chainId" }] }),
  url: (instance) => urlFor("http", instance),
  exports: (instance) => ({ ETH_RPC_URL: anvil.url(instance) }),
  async launch(instance, tools) {
    const { port, dataDir } = instance;
    await tools.serverFolder(dataDir);
    return { argv: [tools.program("anvil"), ...serverArguments(instance, "127.0.0.1", port, dataDir)] };
  },
  container: (instance) => ({
    ports: { rpc: CONTAINER_PORT },
    // By default, Foundry's image starts a shell, as a user who cannot write to the volume.
    entrypoint: ["anvil"],
    user: "0",
    command: serverArguments(instance, "0.0.0.0", CONTAINER_PORT, "/data"),
    dataPath: "/data",
  }),
  holdsData: true,
  markers: {
    async store(instance, connect, marker) {
      const code = toHex(`${await storedMarkers(instance, connect)} ${marker}`);
      await callJsonRpc(connect, instance, "anvil_setCode", MARKER_ACCOUNT, code);
    },
    list: async (instance, connect) => (await storedMarkers(instance, connect)).split(" ").filter(Boolean),
  },
};
