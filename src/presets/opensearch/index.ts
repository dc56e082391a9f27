import { markerName, markersIn } from "../common/markers.js";
import { homeOf, launchOpensearch, nodeOptions, type OpensearchSettings } from "./node.js";
import { readdirSync, existsSync } from "node:fs";
import { join } from "node:path";
import type { Connect, Instance, Preset } from "../preset.js";
import { basicLogin, callRest } from "../protocols/rest.js";
import { loginFor, urlFor } from "../urls.js";

const RESERVED_OPTIONS = /^(network\.|path\.|discovery\.|(http|transport)\.(port|host|bind_host))/;

function ask(instance: Instance<OpensearchSettings>, connect: Connect, path: string, body?: object): Promise<string> {
  const { user, password } = loginFor(instance, { user: "admin", database: "" });
  const headers = password === "" ? {} : basicLogin(user, password);
  return callRest(connect, instance, { path, body, method: body ? "PUT" : "GET", headers });
}

export const opensearch: Preset<OpensearchSettings> = {
  summary: "OpenSearch, without its security plugin",
  endpoints: { http: 9240, transport: 9300 },
  usualPorts: { http: 9200 },
  readyTimeoutSec: 180,
  settings: (z) => {
    const name = z
      .string()
      .regex(/^[a-z][\w.-]*$/, "must be the name of a setting of opensearch.yml")
      .refine((key) => !RESERVED_OPTIONS.test(key), "is set by the slot and cannot be changed");
    return z.strictObject({
      heapMb: z.int().min(128).max(65536).default(512).describe("The size of its Java heap."),
      options: z
        .record(name, z.union([z.string(), z.int(), z.boolean()], "must be text, an integer or a boolean"))
        .default({})
        .describe("Settings of opensearch.yml."),
    });
  },
  server: {
    names: ["opensearch"],
    folders: ["/usr/share/opensearch/bin"],
    install: "brew install opensearch, or see https://opensearch.org/downloads",
    conda: () => ["opensearch"],
    nixPackage: "opensearch",
    refusesRoot: true,
    worksInInstallation: true,
    versionText(program) {
      const libraries = join(homeOf(program), "lib");
      return (existsSync(libraries) && readdirSync(libraries).find((name) => /^opensearch-\d/.test(name))) || "";
    },
    imageVariables: /^OPENSEARCH_/,
  },
  authenticated: false,
  probes: () => ({ health: [{ kind: "preset", timeoutSec: 10 }] }),
  // The server answers before its stored indexes are open, so wait for the cluster's health to reach yellow.
  check: (instance, connect) =>
    ask(instance, connect, "/_cluster/health?wait_for_status=yellow&timeout=2s").then(() => "its indexes are open"),
  url: (instance) => urlFor("http", instance),
  exports: (instance) => ({ OPENSEARCH_URL: opensearch.url(instance), ELASTICSEARCH_URL: opensearch.url(instance) }),
  launch: launchOpensearch,
  container: ({ settings }) => ({
    ports: { http: 9200, transport: 9300 },
    // The image treats every environment variable with a dot in its name as a setting.
    env: {
      ...Object.fromEntries(Object.entries(nodeOptions(settings)).map(([name, value]) => [name, String(value)])),
      DISABLE_SECURITY_PLUGIN: "true",
      DISABLE_INSTALL_DEMO_CONFIG: "true",
      OPENSEARCH_JAVA_OPTS: `-Xms${settings.heapMb}m -Xmx${settings.heapMb}m`,
    },
    dataPath: "/usr/share/opensearch/data",
  }),
  // A marker is a template that matches no index of the project.
  holdsData: true,
  markers: {
    isVisible: true,
    store: async (instance, connect, marker) =>
      void (await ask(instance, connect, `/_template/${markerName(marker)}`, { index_patterns: [markerName(marker)] })),
    list: async (instance, connect) => markersIn(await ask(instance, connect, "/_cat/templates")),
  },
};
