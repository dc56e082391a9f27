import { createHash } from "node:crypto";
import { addressVariables, loginVariables, webVariable } from "./common/exports.js";
import { extraArguments } from "./common/extra-arguments.js";
import { markerName, markersIn } from "./common/markers.js";
import { oneCommand } from "./common/one-command.js";
import { optionalPasswordSetting, userSetting } from "./common/password.js";
import type { Connect, Instance, Preset } from "./preset.js";
import { withDialogue } from "./protocols/dialogue.js";
import { loginRefused } from "./protocols/logins.js";
import { callRest } from "./protocols/rest.js";
import { loginFor, urlWithLogin } from "./urls.js";

export interface MailpitSettings {
  user: string;
  password: string | null;
  args: string[];
}

/** Greets the SMTP server, logs in if there is a password, and sends each command. */
function sendSmtp(instance: Instance<MailpitSettings>, connect: Connect, commands: string[]): Promise<void> {
  const { user, password } = loginFor(instance, { user: instance.settings.user, database: "" });
  const login = password === "" ? [] : [`AUTH PLAIN ${Buffer.from(`\0${user}\0${password}`).toString("base64")}`];
  return withDialogue(connect, instance, async ({ send, until }) => {
    for (const command of [undefined, "EHLO localhost", ...login, ...commands, "QUIT"]) {
      if (command !== undefined) send(`${command}\r\n`);
      const answer = (await until(/^\d{3} .*\r\n/m)).trim();
      if (!/^[23]/.test(answer)) throw /^53[05]/.test(answer) ? loginRefused(answer) : new Error(answer);
    }
  });
}

/** A line of an htpasswd file. The password is hashed because Mailpit splits the file at every space. */
async function loginLine(user: string, password: string): Promise<string> {
  return `${user}:{SHA}${createHash("sha1").update(password).digest("base64")}\n`;
}

const SENDER = "MAIL FROM:<nixfied@localhost>";

export const mailpit: Preset<MailpitSettings> = {
  summary: "Mailpit, a mail catcher",
  endpoints: { smtp: 1025, http: 8025 },
  pageEndpoint: "http",
  settings: (z) =>
    z.strictObject({
      user: userSetting(z, "mailpit"),
      password: optionalPasswordSetting(z),
      args: extraArguments(z, ["--smtp", "-s", "--listen", "-l", "--database", "-d"]),
    }),
  server: {
    names: ["mailpit"],
    install: "brew install mailpit, or see https://mailpit.axllent.org",
    conda: () => ["mailpit"],
    nixPackage: "mailpit",
    versionText: (_program, print) => print("mailpit", "version", "--no-release-check"),
    imageVariables: /^MP_/,
  },
  authenticated: true,
  probes: () => ({ health: [{ kind: "preset" }, { kind: "http", endpoint: "http", path: "/readyz" }] }),
  check: (instance, connect) => sendSmtp(instance, connect, [SENDER]).then(() => "took a sender"),
  url: (instance) => urlWithLogin("smtp", instance, instance.settings.user),
  exports: (instance) => ({
    SMTP_URL: mailpit.url(instance),
    ...addressVariables(instance, "SMTP", "MAIL", "EMAIL"),
    ...loginVariables(instance, "SMTP"),
    ...webVariable(instance, "MAILPIT_HTTP_URL", "http"),
  }),
  ...oneCommand({ program: "mailpit" }, async ({ ports, password, settings }, { host, dataDir, file }) => ({
    args: [
      ...["--smtp", `${host}:${ports.smtp}`, "--listen", `${host}:${ports.http}`, "--database", `${dataDir}/mail.db`],
      "--smtp-auth-allow-insecure",
      ...(password === ""
        ? ["--smtp-auth-accept-any"]
        : ["--smtp-auth-file", file("logins", await loginLine(settings.user, password))]),
      ...settings.args,
    ],
    // These are variables because an older Mailpit would refuse the flags.
    env: { MP_DISABLE_VERSION_CHECK: "true", MP_SMTP_DISABLE_RDNS: "true" },
  })),
  holdsData: true,
  markers: {
    isVisible: true,
    store: (instance, connect, marker) =>
      sendSmtp(instance, connect, [
        SENDER,
        "RCPT TO:<nixfied@localhost>",
        "DATA",
        `Subject: ${markerName(marker)}\r\n\r\n.`,
      ]),
    list: async (instance, connect) =>
      markersIn(
        await callRest(
          connect,
          { ...instance, port: instance.ports.http as number },
          { path: "/api/v1/search?query=nixfied-marker" },
        ),
      ),
  },
};
