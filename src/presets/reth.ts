import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { extraArguments, flagWords } from "./common/extra-arguments.js";
import type { Instance, Preset } from "./preset.js";
import { callJsonRpc, fromHex, toHex } from "./protocols/json-rpc.js";
import { urlFor } from "./urls.js";

export interface RethSettings {
  chain: string;
  blockTimeSec: number | null;
  args: string[];
}

type Reth = Instance<RethSettings>;

const CONTAINER_PORTS = { rpc: 8545, ws: 8546, auth: 8551, p2p: 30303, discovery: 9200 };
const CONTAINER_FILES = { chain: "/etc/nixfied-chain.json", secret: "/etc/nixfied-jwt.hex" };
const MARKER_PREFIX = "nixfied-marker:";
/** How many blocks to search. A marker is stored right after the start, so later blocks need not be read. */
const MARKER_BLOCKS = 64;

function chainFile({ settings, projectRoot }: Reth): string | undefined {
  const file = resolve(projectRoot, settings.chain);
  return settings.chain.endsWith(".json") && existsSync(file) ? file : undefined;
}

const secretFile = ({ dir }: Reth): string => join(dir, "jwt.hex");
/** The engine API takes a key of exactly 32 bytes. */
const secretOf = ({ password }: Reth): string => password.padEnd(64, password);

function listenerFlags(host: string, ports: Reth["ports"]): Record<string, string | number | undefined> {
  return {
    "--http.addr": host,
    "--http.port": ports.rpc,
    "--ws.addr": host,
    "--ws.port": ports.ws,
    "--authrpc.addr": host,
    "--authrpc.port": ports.auth,
    "--addr": host,
    "--port": ports.p2p,
    "--discovery.addr": host,
    "--discovery.port": ports.p2p,
    "--discovery.v5.port": ports.discovery,
  };
}

interface RethLayout {
  host: string;
  ports: Reth["ports"];
  folder: string;
  secret: string;
  chainFile: string | undefined;
}

function serverArguments({ settings }: Reth, layout: RethLayout): string[] {
  const isDev = settings.chain === "dev";
  const flags = {
    ...listenerFlags(layout.host, layout.ports),
    "--chain": isDev ? null : (layout.chainFile ?? settings.chain),
    "--dev.block-time": settings.blockTimeSec && `${settings.blockTimeSec}s`,
    "--datadir": layout.folder,
    "--authrpc.jwtsecret": layout.secret,
    // By default every copy would share one folder of logs, and one IPC socket.
    "--log.file.max-files": 0,
  };
  return ["node", ...(isDev ? ["--dev"] : []), "--http", "--ws", "--ipcdisable", ...flagWords(flags), ...settings.args];
}

export const reth: Preset<RethSettings> = {
  summary: "Reth, an Ethereum execution client",
  endpoints: { rpc: 8645, ws: 8745, auth: 8845, p2p: 30303, discovery: 9200 },
  settings: (z) =>
    z.strictObject({
      chain: z.string().min(1).default("dev").describe("`dev`, a built-in chain, or a `.json` file of the project."),
      blockTimeSec: z.int().min(1).nullable().default(null).describe("In dev mode. Default: one for each transaction."),
      args: extraArguments(z, [
        ...Object.keys(listenerFlags("", {})),
        "--datadir",
        "--authrpc.jwtsecret",
        "--instance",
      ]),
    }),
  server: { names: ["reth"], install: "see https://reth.rs, or use an image source", nixPackage: "reth" },
  authenticated: true,
  probes: () => ({ health: [{ kind: "jsonrpc", method: "eth_chainId" }] }),
  url: (instance) => urlFor("http", instance),
  exports: (instance) => ({
    ETH_RPC_URL: reth.url(instance),
    ...(!instance.isExternal && {
      RETH_WS_URL: `ws://${instance.host}:${instance.ports.ws}`,
      RETH_AUTH_URL: `http://${instance.host}:${instance.ports.auth}`,
      RETH_JWT_SECRET: secretOf(instance),
    }),
  }),
  async launch(instance, tools) {
    const { ports, dataDir: folder } = instance;
    await tools.serverFolder(folder);
    const secret = tools.writePrivate(secretFile(instance), secretOf(instance));
    const layout = { host: "127.0.0.1", ports, folder, secret, chainFile: chainFile(instance) };
    return { argv: [tools.program("reth"), ...serverArguments(instance, layout)] };
  },
  container(instance) {
    const file = chainFile(instance);
    const { chain, secret } = CONTAINER_FILES;
    const layout = { host: "0.0.0.0", ports: CONTAINER_PORTS, folder: "/data", secret, chainFile: file && chain };
    return {
      ports: CONTAINER_PORTS,
      files: { [secret]: secretOf(instance) },
      mounts: file === undefined ? {} : { [chain]: file },
      command: serverArguments(instance, layout),
      dataPath: "/data",
    };
  },
  // A marker is a transaction from the last dev account to itself. Other chains have no account to sign with.
  holdsData: true,
  markers: {
    async store(instance, connect, marker) {
      const from = (await callJsonRpc<string[]>(connect, instance, "eth_accounts")).at(-1);
      if (from === undefined) return;
      await callJsonRpc(connect, instance, "eth_sendTransaction", {
        from,
        to: from,
        data: toHex(MARKER_PREFIX + marker),
      });
    },
    async list(instance, connect) {
      const inputsOf = async (block: string): Promise<string[] | undefined> => {
        type Block = { transactions: { input: string }[] } | null;
        const found = await callJsonRpc<Block>(connect, instance, "eth_getBlockByNumber", block, true);
        return found?.transactions.map(({ input }) => fromHex(input));
      };
      const inputs = (await inputsOf("pending")) ?? [];
      for (let number = 1; number <= MARKER_BLOCKS; number++) {
        const mined = await inputsOf(`0x${number.toString(16)}`);
        if (mined === undefined) break;
        inputs.push(...mined);
      }
      const marked = inputs.filter((input) => input.startsWith(MARKER_PREFIX));
      return [...new Set(marked)].map((input) => input.slice(MARKER_PREFIX.length));
    },
  },
};
