import { extraArguments, flagWords } from "./common/extra-arguments.js";
import { markerName, markersIn } from "./common/markers.js";
import { oneCommand } from "./common/one-command.js";
import { optionalPasswordSetting, userSetting } from "./common/password.js";
import type { Connect, Instance, Preset } from "./preset.js";
import { loginRefused } from "./protocols/logins.js";
import { callRest } from "./protocols/rest.js";
import { loginFor, urlFor } from "./urls.js";

export interface EtcdSettings {
  user: string;
  password: string | null;
  args: string[];
}

type Etcd = Instance<EtcdSettings>;
type Ask = (path: string, body: object, tolerated?: number[]) => Promise<string>;

/** The HTTP statuses for "already exists" or "authentication is not enabled". They vary between etcd versions. */
const ALREADY_DONE = [400, 412];
const ADMIN = "nixfied";

const base64 = (text: string): string => Buffer.from(text).toString("base64");
const loginOf = (instance: Etcd): { user: string; password: string } =>
  loginFor(instance, { ...instance.settings, database: "" });

/** Logs in to the JSON gateway, if the server has authentication on. */
async function open(instance: Etcd, connect: Connect, { user, password } = loginOf(instance)): Promise<Ask> {
  const call = (path: string, body: object, tolerated?: number[], token?: string): Promise<string> =>
    callRest(connect, instance, {
      path: `/v3/${path}`,
      body,
      tolerated,
      headers: token ? { authorization: token } : {},
    });
  const answer = password === "" ? "{}" : await call("auth/authenticate", { name: user, password }, ALREADY_DONE);
  if (answer.includes("authentication failed")) throw loginRefused(answer);
  const { token } = JSON.parse(answer) as { token?: string };
  return (path, body, tolerated) => call(path, body, tolerated, token);
}

async function markerKeys(instance: Etcd, connect: Connect): Promise<string> {
  const answer = await (
    await open(instance, connect)
  )("kv/range", { key: base64(markerName("")), range_end: base64(markerName("~")) });
  const { kvs = [] } = JSON.parse(answer) as { kvs?: { key: string }[] };
  return kvs.map(({ key }) => Buffer.from(key, "base64").toString()).join(" ");
}

export const etcd: Preset<EtcdSettings> = {
  summary: "etcd",
  endpoints: { client: 2379, peer: 2420 },
  settings: (z) =>
    z.strictObject({
      user: userSetting(z, "root").refine(
        (user) => user !== ADMIN,
        "is the account that sets the password; choose another",
      ),
      password: optionalPasswordSetting(z),
      args: extraArguments(z, ["--data-dir", "--listen-client-urls", "--listen-peer-urls", "--config-file"]),
    }),
  server: {
    names: ["etcd"],
    install: "apt-get install etcd-server (Debian, Ubuntu) or brew install etcd (macOS)",
    conda: () => ["etcd"],
    nixPackage: "etcd",
    nixVersions: { "3.5": "etcd_3_5", "3.6": "etcd_3_6" },
    imageVariables: /^ETCD_/,
  },
  authenticated: true,
  setsLogin: true,
  probes: () => ({ health: [{ kind: "preset" }] }),
  check: (instance, connect) => markerKeys(instance, connect).then(() => "read a range of keys"),
  url: (instance) => new URL(urlFor("http", instance)).origin,
  exports(instance) {
    const { user, password } = loginOf(instance);
    const login = password !== "" && { ETCDCTL_USER: `${user}:${password}` };
    return { ETCD_ENDPOINTS: etcd.url(instance), ETCDCTL_ENDPOINTS: etcd.url(instance), ...login };
  },
  ...oneCommand({ program: "etcd", entrypoint: "etcd" }, ({ ports, settings }, { host, dataDir }) => {
    const flags = {
      "--data-dir": dataDir,
      "--listen-client-urls": `http://${host}:${ports.client}`,
      "--advertise-client-urls": `http://127.0.0.1:${ports.client}`,
      "--listen-peer-urls": `http://${host}:${ports.peer}`,
      "--initial-advertise-peer-urls": `http://127.0.0.1:${ports.peer}`,
      "--initial-cluster": `default=http://127.0.0.1:${ports.peer}`,
    };
    return { args: [...flagWords(flags), ...settings.args] };
  }),
  async setUp(instance, { connect }) {
    const { password, adminSecret = "", earlierAdminSecret = adminSecret, settings } = instance;
    const asAdmin = (secret: string): Promise<Ask> => open(instance, connect, { user: ADMIN, password: secret });
    const ask = await asAdmin(earlierAdminSecret).catch(() => asAdmin(adminSecret));
    if (password === "") return void (await ask("auth/disable", {}));
    await ask("auth/role/add", { name: "root" }, ALREADY_DONE);
    // Authentication cannot be switched on without a user named root.
    const passwords = { [ADMIN]: adminSecret, root: password, [settings.user]: password };
    for (const [name, secret] of Object.entries(passwords)) {
      await ask("auth/user/add", { name, password: secret }, ALREADY_DONE);
      await ask("auth/user/grant", { user: name, role: "root" });
      if (name !== ADMIN) await ask("auth/user/changepw", { name, password: secret });
    }
    await ask("auth/enable", {});
    // Change the admin's own password last, because that invalidates its token.
    await ask("auth/user/changepw", { name: ADMIN, password: adminSecret }, [...ALREADY_DONE, 401]);
  },
  holdsData: true,
  markers: {
    isVisible: true,
    store: async (instance, connect, marker) =>
      void (await (
        await open(instance, connect)
      )("kv/put", { key: base64(markerName(marker)) })),
    list: async (instance, connect) => markersIn(await markerKeys(instance, connect)),
  },
};
