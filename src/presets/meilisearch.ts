import { extraArguments } from "./common/extra-arguments.js";
import { markerName, markersIn } from "./common/markers.js";
import { oneCommand } from "./common/one-command.js";
import { passwordSetting, passwordVariables } from "./common/password.js";
import type { Connect, Instance, Preset } from "./preset.js";
import { callRest } from "./protocols/rest.js";
import { loginFor, urlFor } from "./urls.js";

export interface MeilisearchSettings {
  password: string | null;
  args: string[];
}

type Meilisearch = Instance<MeilisearchSettings>;

const keyOf = (instance: Meilisearch): string => loginFor(instance, { user: "", database: "" }).password;

function ask(instance: Meilisearch, connect: Connect, path: string, body?: object): Promise<string> {
  const key = keyOf(instance);
  return callRest(connect, instance, { path, body, headers: key === "" ? {} : { authorization: `Bearer ${key}` } });
}

export const meilisearch: Preset<MeilisearchSettings> = {
  summary: "Meilisearch",
  endpoints: { http: 7700 },
  pageEndpoint: "http",
  settings: (z) =>
    z.strictObject({
      password: passwordSetting(z).refine(
        (key) => /^[ -~]*$/.test(key ?? ""),
        "must be ASCII, as it is sent in a header",
      ),
      args: extraArguments(z, ["--http-addr", "--db-path", "--master-key"]),
    }),
  server: {
    names: ["meilisearch"],
    install: "brew install meilisearch, or see https://www.meilisearch.com/docs",
    conda: () => ["meilisearch"],
    nixPackage: "meilisearch",
    imageVariables: /^MEILI_/,
  },
  authenticated: true,
  probes: () => ({ health: [{ kind: "preset" }] }),
  check: (instance, connect) => ask(instance, connect, "/indexes?limit=1").then(() => "listed its indexes"),
  url: (instance) => new URL(urlFor("http", instance)).origin,
  exports: (instance) => ({
    ...Object.fromEntries(
      ["MEILI_URL", "MEILI_HOST", "MEILISEARCH_HOST"].map((name) => [name, meilisearch.url(instance)]),
    ),
    ...passwordVariables(instance, keyOf(instance), "MEILI_MASTER_KEY", "MEILISEARCH_KEY", "MEILISEARCH_API_KEY"),
  }),
  ...oneCommand(
    { program: "meilisearch", entrypoint: "meilisearch" },
    ({ port, password, settings }, { host, dataDir }) => ({
      args: ["--http-addr", `${host}:${port}`, "--db-path", `${dataDir}/db`, "--no-analytics", ...settings.args],
      // Unset the variable if there is no password, because Meilisearch would treat an empty value as a key.
      env: { MEILI_MASTER_KEY: password || undefined, MEILI_DUMP_DIR: `${dataDir}/dumps` },
    }),
  ),
  holdsData: true,
  markers: {
    isVisible: true,
    store: async (instance, connect, marker) =>
      void (await ask(instance, connect, "/indexes", { uid: markerName(marker) })),
    // An index is made in the background, but its task is listed at once.
    list: async (instance, connect) => markersIn(await ask(instance, connect, "/tasks?types=indexCreation&limit=100")),
  },
};
