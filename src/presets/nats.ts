import { loginVariables, webVariable } from "./common/exports.js";
import { extraArguments } from "./common/extra-arguments.js";
import { markerName, markersIn } from "./common/markers.js";
import { oneCommand } from "./common/one-command.js";
import { passwordSetting, userSetting } from "./common/password.js";
import type { Connect, Instance, Preset } from "./preset.js";
import { withDialogue } from "./protocols/dialogue.js";
import { loginRefused } from "./protocols/logins.js";
import { loginFor, urlWithLogin } from "./urls.js";

export interface NatsSettings {
  user: string;
  password: string | null;
  args: string[];
}

/** Logs in, sends the lines, and returns what came back up to the answer or an error. */
function talk(instance: Instance<NatsSettings>, connect: Connect, lines: string[], end: RegExp): Promise<string> {
  const { user, password: pass } = loginFor(instance, { user: instance.settings.user, database: "" });
  return withDialogue(connect, instance, async ({ send, until }) => {
    await until(/^INFO .*\r\n/);
    send([`CONNECT ${JSON.stringify({ verbose: false, ...(pass && { user, pass }) })}`, ...lines, ""].join("\r\n"));
    const answer = await until(new RegExp(`^-ERR.*\r\n|${end.source}`, "m"));
    const [error] = /^-ERR.*|"error":.*/m.exec(answer) ?? [];
    if (error !== undefined) throw /Authorization/.test(error) ? loginRefused(error) : new Error(error);
    return answer;
  });
}

function askJetStream(
  instance: Instance<NatsSettings>,
  connect: Connect,
  subject: string,
  body: object,
): Promise<string> {
  const inbox = `_INBOX.nixfied.${process.pid}`;
  const text = JSON.stringify(body);
  return talk(
    instance,
    connect,
    [`SUB ${inbox} 1`, `PUB $JS.API.${subject} ${inbox} ${text.length}`, text],
    /^\{.*\r\n/,
  );
}

export const nats: Preset<NatsSettings> = {
  summary: "NATS, with JetStream",
  endpoints: { client: 4222, monitor: 8222 },
  settings: (z) =>
    z.strictObject({
      user: userSetting(z, "nats"),
      password: passwordSetting(z),
      args: extraArguments(z, [
        "-a",
        "--addr",
        "--net",
        "-p",
        "--port",
        "-m",
        "--http_port",
        "-c",
        "--config",
        "-sd",
        "--store_dir",
      ]),
    }),
  server: {
    names: ["nats-server"],
    install: "apt-get install nats-server (Debian, Ubuntu) or brew install nats-server (macOS)",
    nixPackage: "nats-server",
  },
  authenticated: true,
  probes: () => ({ health: [{ kind: "preset" }, { kind: "http", endpoint: "monitor", path: "/healthz" }] }),
  check: (instance, connect) => talk(instance, connect, ["PING"], /^PONG\r\n/).then(() => "PING answered PONG"),
  url: (instance) => urlWithLogin("nats", instance, instance.settings.user),
  exports: (instance) => ({
    NATS_URL: nats.url(instance),
    ...loginVariables(instance, "NATS"),
    ...webVariable(instance, "NATS_MONITOR_URL", "monitor"),
  }),
  ...oneCommand(
    { program: "nats-server" },
    ({ ports, password, settings: { user, args } }, { host, dataDir, file }) => {
      const configuration = {
        listen: `${host}:${ports.client}`,
        http: `${host}:${ports.monitor}`,
        jetstream: { store_dir: dataDir },
        ...(password && { authorization: { user, password } }),
      };
      return { args: ["--config", file("nats.conf", JSON.stringify(configuration, null, 2)), ...args] };
    },
  ),
  holdsData: true,
  markers: {
    isVisible: true,
    store: async (instance, connect, marker) =>
      void (await askJetStream(instance, connect, `STREAM.CREATE.${markerName(marker)}`, { name: markerName(marker) })),
    list: async (instance, connect) => markersIn(await askJetStream(instance, connect, "STREAM.NAMES", {})),
  },
};
