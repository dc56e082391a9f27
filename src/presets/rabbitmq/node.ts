// Configures RabbitMQ's Erlang node so that it shares no port or file with other slots.
import type { ServerLocation } from "../common/one-command.js";
import type { Command, Instance } from "../preset.js";

export interface RabbitmqSettings {
  user: string;
  password: string | null;
  vhost: string;
  plugins: string[];
}

type Rabbitmq = Instance<RabbitmqSettings>;

/** What the server and its tools need to find each other: a port mapper of their own, and a cookie in HOME. */
export const nodeVariables = ({ ports }: Rabbitmq, dataDir: string): Record<string, string> => ({
  HOME: dataDir,
  RABBITMQ_NODENAME: "rabbit@localhost",
  RABBITMQ_CONF_ENV_FILE: "/dev/null",
  ERL_EPMD_PORT: String(ports.epmd),
  ERL_EPMD_ADDRESS: "127.0.0.1",
  ERL_AFLAGS: "-kernel inet_dist_use_interface {127,0,0,1}",
});

export function nodeCommand(
  instance: Rabbitmq,
  { host, dataDir, file }: ServerLocation,
): { args: string[]; env: Command["env"] } {
  const { ports, password, settings } = instance;
  const { user, vhost } = settings;
  // The server loads these at every start, so a changed password takes effect.
  const definitions = {
    users: [{ name: user, password, tags: "administrator" }],
    vhosts: [{ name: vhost }],
    permissions: [{ user, vhost, configure: ".*", write: ".*", read: ".*" }],
  };
  const configuration = [
    `listeners.tcp.default = ${host}:${ports.amqp}`,
    `management.tcp.ip = ${host}`,
    `management.tcp.port = ${ports.management}`,
    "loopback_users = none",
    // This value cannot contain spaces, so the path is passed through an environment variable, which can.
    "load_definitions = $(NIXFIED_DEFINITIONS)",
  ];
  const env = {
    ...nodeVariables(instance, dataDir),
    NIXFIED_DEFINITIONS: file("definitions.json", JSON.stringify(definitions)),
    RABBITMQ_CONFIG_FILE: file("rabbitmq.conf", `${configuration.join("\n")}\n`),
    RABBITMQ_CONFIG_FILES: `${dataDir}/conf.d`,
    RABBITMQ_ADVANCED_CONFIG_FILE: `${dataDir}/advanced.config`,
    RABBITMQ_ENABLED_PLUGINS_FILE: file("plugins", `[${["rabbitmq_management", ...settings.plugins].join(",")}].\n`),
    RABBITMQ_DIST_PORT: String(ports.distribution),
    RABBITMQ_MNESIA_BASE: `${dataDir}/mnesia`,
    RABBITMQ_LOG_BASE: `${dataDir}/log`,
    RABBITMQ_LOGS: "-",
    ERL_CRASH_DUMP: `${dataDir}/erl_crash.dump`,
    // By default every node binds its schedulers to the same cores.
    RABBITMQ_SCHEDULER_BIND_TYPE: "u",
    RABBITMQ_NODE_PORT: undefined,
  };
  return { args: [], env };
}
