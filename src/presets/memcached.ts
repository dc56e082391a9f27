import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { addressVariables, loginVariables } from "./common/exports.js";
import { extraArguments } from "./common/extra-arguments.js";
import { markerName, markersIn } from "./common/markers.js";
import { oneCommand } from "./common/one-command.js";
import { optionalPasswordSetting, userSetting } from "./common/password.js";
import type { Connect, Instance, Preset } from "./preset.js";
import { withDialogue } from "./protocols/dialogue.js";
import { loginRefused } from "./protocols/logins.js";
import { loginFor, urlWithLogin } from "./urls.js";

export interface MemcachedSettings {
  user: string;
  password: string | null;
  args: string[];
}

const MARKER_KEY = "nixfied:markers";

const storing = (verb: string, value: string): string =>
  `${verb} ${MARKER_KEY} 0 0 ${Buffer.byteLength(value)}\r\n${value}`;

/** Sends commands in the text protocol, and returns the last answer. That protocol logs in with a `set` command. */
function ask(instance: Instance<MemcachedSettings>, connect: Connect, ...commands: string[]): Promise<string> {
  const { user, password } = loginFor(instance, { user: instance.settings.user, database: "" });
  return withDialogue(connect, instance, async ({ send, until }) => {
    let answer = "";
    for (const command of [...(password === "" ? [] : [storing("set", `${user} ${password}`)]), ...commands]) {
      send(`${command}\r\n`);
      answer = (await until(/^(END|\w*STORED|\w*ERROR.*)\r\n/m)).trim();
      if (/^\w*ERROR/.test(answer)) throw /authentic/.test(answer) ? loginRefused(answer) : new Error(answer);
    }
    return answer;
  });
}

/** Memcached throws its saved data away if it starts within the second in which it stopped, so wait for the next. */
async function waitPastSecondOfStop({ dataDir }: Instance<MemcachedSettings>): Promise<void> {
  const file = `${dataDir}/memory.meta`;
  const stoppedAt = existsSync(file) ? /^Kstop_time (\d+)$/m.exec(readFileSync(file, "latin1"))?.[1] : undefined;
  while (Math.floor(Date.now() / 1000) === Number(stoppedAt)) await sleep(1000 - (Date.now() % 1000));
}

export const memcached: Preset<MemcachedSettings> = {
  summary: "Memcached",
  endpoints: { text: 11211 },
  settings: (z) =>
    z.strictObject({
      user: userSetting(z, "memcached"),
      password: optionalPasswordSetting(z).refine(
        (text) => !text?.includes(" "),
        "must have no space, as Memcached demands",
      ),
      args: extraArguments(z, [
        "-l",
        "--listen",
        "-p",
        "--port",
        "-U",
        "--udp-port",
        "-s",
        "--unix-socket",
        "-d",
        "--daemon",
      ]),
    }),
  server: {
    names: ["memcached"],
    install: "apt-get install memcached (Debian, Ubuntu) or brew install memcached (macOS)",
    nixPackage: "memcached",
    stopSignal: "SIGUSR1", // Only this signal saves what its memory file needs to be read again.
    throwawayStopSignal: "SIGTERM",
  },
  authenticated: true,
  probes: () => ({ health: [{ kind: "preset" }] }),
  check: (instance, connect) => ask(instance, connect, `get ${MARKER_KEY}`).then(() => "answered a get"),
  url: (instance) => urlWithLogin("memcached", instance, instance.settings.user),
  exports: (instance) => ({
    ...Object.fromEntries(
      ["MEMCACHE_SERVERS", "MEMCACHED_SERVERS"].map((name) => [name, `${instance.host}:${instance.port}`]),
    ),
    ...addressVariables(instance, "MEMCACHED"),
    ...loginVariables(instance, "MEMCACHED"),
  }),
  ...oneCommand({ program: "memcached", entrypoint: "memcached" }, async (instance, place) => {
    const { port, password, settings } = instance;
    await waitPastSecondOfStop(instance);
    const args = [
      // Memcached refuses to run as root without `--user`, and ignores the flag for other users.
      ...[`--listen=${place.host}`, `--port=${port}`, "--udp-port=0", "--user=root"],
      `--memory-file=${place.dataDir}/memory`,
      ...(password === "" ? [] : [`--auth-file=${place.file("logins", `${settings.user}:${password}\n`)}`]),
      ...settings.args,
    ];
    return { args };
  }),
  holdsData: true,
  markers: {
    isVisible: true,
    store: async (instance, connect, marker) =>
      void (await ask(instance, connect, storing("add", " "), storing("append", `${markerName(marker)} `))),
    list: async (instance, connect) => markersIn(await ask(instance, connect, `get ${MARKER_KEY}`)),
  },
};
