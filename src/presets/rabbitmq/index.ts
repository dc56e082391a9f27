import { existsSync, readdirSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { preconditionError } from "../../model/errors.js";
import { addressVariables, loginVariables, webVariable } from "../common/exports.js";
import { markerName, markersIn } from "../common/markers.js";
import { oneCommand } from "../common/one-command.js";
import { passwordSetting, userSetting } from "../common/password.js";
import type { Connect, Instance, Preset } from "../preset.js";
import { openAmqp } from "../protocols/amqp.js";
import { basicLogin, callRest } from "../protocols/rest.js";
import { nodeCommand, nodeVariables, type RabbitmqSettings } from "./node.js";
import { urlFor } from "../urls.js";

type Rabbitmq = Instance<RabbitmqSettings>;

/**
 * Returns the real program behind one of Debian's wrappers in /usr/sbin, which would switch to the system-wide account
 * and data.
 */
const unwrapped = (program: string): string => {
  const inner = program.replace(/^\/(usr\/)?sbin\//, "/usr/lib/rabbitmq/bin/");
  return existsSync(inner) ? inner : program;
};

function manage(instance: Rabbitmq, connect: Connect, name: string, body?: object): Promise<string> {
  const call = { path: `/api/global-parameters/${name}`, body, method: body ? "PUT" : "GET" };
  const headers = basicLogin(instance.settings.user, instance.password);
  return callRest(connect, { ...instance, port: instance.ports.management as number }, { ...call, headers });
}

const { launch, container } = oneCommand({ program: "rabbitmq-server", entrypoint: "rabbitmq-server" }, nodeCommand);

export const rabbitmq: Preset<RabbitmqSettings> = {
  summary: "RabbitMQ, with its management plugin",
  endpoints: { amqp: 5672, management: 15672, epmd: 4400, distribution: 25700 },
  pageEndpoint: "management",
  readyTimeoutSec: 180,
  settings: (z) =>
    z.strictObject({
      user: userSetting(z, "guest"),
      password: passwordSetting(z)
        .refine((text) => text !== "", "must not be empty, as RabbitMQ always asks for a login")
        .describe("`${NAME}` expands from `.env`. Default: random for each slot."),
      vhost: z.string().min(1).max(60).default("/").describe("The virtual host in AMQP_URL, which is created."),
      plugins: z
        .array(z.string().regex(/^[a-z]\w*$/, "must be a plugin's name, such as rabbitmq_shovel"))
        .default([])
        .describe("More plugins to enable. A port that one opens is not the slot's."),
    }),
  server: {
    names: ["rabbitmq-server"],
    folders: ["/opt/homebrew/sbin"],
    install: "apt-get install rabbitmq-server (Debian, Ubuntu) or brew install rabbitmq (macOS)",
    conda: () => ["rabbitmq-server"],
    nixPackage: "rabbitmq-server",
    worksInInstallation: true,
    // Any flag would start the server, so read the version from the name of its own plugin.
    versionText(program) {
      const plugins = join(dirname(realpathSync(unwrapped(program))), "../plugins");
      return (existsSync(plugins) && readdirSync(plugins).find((name) => name.startsWith("rabbit-"))) || "";
    },
    imageVariables: /^(RABBITMQ|ERL)_/,
  },
  authenticated: true,
  probes: () => ({
    health: [
      { kind: "preset", timeoutSec: 10 },
      { kind: "http", endpoint: "management", timeoutSec: 10 },
    ],
  }),
  check: (instance, connect) => openAmqp(connect, instance, instance.settings).then(() => "opened its virtual host"),
  url(instance) {
    const { user, vhost } = instance.settings;
    return urlFor("amqp", instance, { user, database: vhost === "/" ? "" : vhost });
  },
  exports: (instance) => ({
    ...Object.fromEntries(["AMQP_URL", "RABBITMQ_URL"].map((name) => [name, rabbitmq.url(instance)])),
    ...addressVariables(instance, "RABBITMQ"),
    ...loginVariables(instance, "RABBITMQ"),
    ...webVariable(instance, "RABBITMQ_MANAGEMENT_URL", "management"),
  }),
  async launch(instance, tools) {
    if (/['"`$;&|()<>\\]/.test(instance.dataDir)) {
      throw preconditionError(
        `service "${instance.name}": RabbitMQ hands the path ${instance.dataDir} to a shell as it is. Point NIXFIED_STATE_DIR at a folder without quotes or such signs.`,
      );
    }
    const { argv, env } = await launch(instance, tools);
    return { argv: argv.map(unwrapped), env };
  },
  container,
  holdsData: true,
  markers: {
    isVisible: true,
    store: async (instance, connect, marker) =>
      void (await manage(instance, connect, markerName(marker), { value: "" })),
    list: async (instance, connect) => markersIn(await manage(instance, connect, "")),
  },
  ops: {
    ctl: {
      summary: "Run rabbitmqctl on the server",
      requires: "running",
      run: (instance, tools, args) =>
        tools.attach({
          argv: [unwrapped(tools.program("rabbitmqctl")), ...args],
          env: nodeVariables(instance, instance.dataDir),
        }),
    },
  },
};
