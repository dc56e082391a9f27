import { pbkdf2Sync, randomBytes } from "node:crypto";
import { addressVariables, loginVariables } from "./common/exports.js";
import { markerName, markersIn } from "./common/markers.js";
import { oneCommand } from "./common/one-command.js";
import { passwordSetting, userSetting } from "./common/password.js";
import type { Preset } from "./preset.js";
import { askMqtt } from "./protocols/mqtt.js";
import { urlWithLogin } from "./urls.js";

export interface MosquittoSettings {
  user: string;
  password: string | null;
  options: Record<string, string | number | boolean>;
}

const RESERVED_OPTIONS =
  /^(listener|port|bind_\w+|user|persistence_location|password_file|allow_anonymous|include_dir)$/;
const HASH_ROUNDS = 101;

/** A line of a password file, as `mosquitto_passwd` writes it. */
async function loginLine(user: string, password: string): Promise<string> {
  const salt = randomBytes(12);
  const hash = pbkdf2Sync(password, salt, HASH_ROUNDS, 64, "sha512");
  return `${user}:$7$${HASH_ROUNDS}$${salt.toString("base64")}$${hash.toString("base64")}\n`;
}

export const mosquitto: Preset<MosquittoSettings> = {
  summary: "Mosquitto, an MQTT broker",
  endpoints: { mqtt: 1883 },
  settings: (z) => {
    const name = z
      .string()
      .regex(/^[a-z]\w*$/, "must be the name of an option of mosquitto.conf")
      .refine((key) => !RESERVED_OPTIONS.test(key), "is set by the slot and cannot be changed");
    const value = z.union(
      [z.string().regex(/^.+$/), z.int(), z.boolean()],
      "must be one line, an integer or a boolean",
    );
    return z.strictObject({
      user: userSetting(z, "mosquitto"),
      password: passwordSetting(z),
      options: z.record(name, value).default({}).describe("Options of mosquitto.conf."),
    });
  },
  server: {
    names: ["mosquitto"],
    folders: ["/opt/homebrew/sbin"],
    install: "apt-get install mosquitto (Debian, Ubuntu) or brew install mosquitto (macOS)",
    conda: () => ["mosquitto"],
    nixPackage: "mosquitto",
    versionText: (_program, print) => print("mosquitto", "-h"),
  },
  authenticated: true,
  probes: () => ({ health: [{ kind: "preset" }] }),
  check: (instance, connect) => askMqtt(connect, instance, instance.settings).then(() => "answered a ping"),
  url: (instance) => urlWithLogin("mqtt", instance, instance.settings.user),
  exports: (instance) => ({
    MQTT_URL: mosquitto.url(instance),
    ...addressVariables(instance, "MQTT"),
    ...loginVariables(instance, "MQTT"),
  }),
  ...oneCommand({ program: "mosquitto", entrypoint: "mosquitto" }, async ({ port, password, settings }, place) => {
    const options = {
      // When started as root, Mosquitto would switch to a user who cannot read its folder. Other users are unaffected.
      user: "root",
      listener: `${port} ${place.host}`,
      persistence: true,
      persistence_location: `${place.dataDir}/`,
      allow_anonymous: password === "",
      ...(password && { password_file: place.file("logins", await loginLine(settings.user, password)) }),
      ...settings.options,
    };
    const lines = Object.entries(options).map(([name, value]) => `${name} ${value}\n`);
    return { args: ["-c", place.file("mosquitto.conf", lines.join(""))] };
  }),
  holdsData: true,
  markers: {
    isVisible: true,
    store: async (instance, connect, marker) =>
      void (await askMqtt(connect, instance, { ...instance.settings, publish: `nixfied/${markerName(marker)}` })),
    list: async (instance, connect) =>
      markersIn(await askMqtt(connect, instance, { ...instance.settings, subscribe: "nixfied/#" })),
  },
};
