import { join, resolve } from "node:path";
import { nginxConfiguration, PROBE_QUERY, type NginxSettings } from "./config.js";
import type { Instance, Preset } from "../preset.js";
import { urlFor } from "../urls.js";

const CONTAINER = { root: "/srv/nixfied", configuration: "/etc/nixfied-nginx.conf", port: 8080 };

const rootOf = ({ settings, projectRoot }: Instance<NginxSettings>): string | null =>
  settings.root === null ? null : resolve(projectRoot, settings.root);

export const nginx: Preset<NginxSettings> = {
  summary: "nginx",
  endpoints: { http: 8080 },
  pageEndpoint: "http",
  takesSecondPort: () => true,
  settings: (z) => {
    const path = z.string().regex(/^\/[^\0\r\n]*$/, "must start with /");
    return z.strictObject({
      root: z.string().min(1).nullable().default(null).describe("The static files, relative to the project root."),
      fallback: path.nullable().default(null).describe("Served for a path without a file, such as `/index.html`."),
      proxy: z.record(path, z.string()).default({}).describe("Path prefix to the port key that serves it."),
      directives: z.string().default("").describe("More lines for the `server` block."),
    });
  },
  portKeys: ({ proxy }) => Object.entries(proxy).map(([path, key]) => ({ path: ["proxy", path], key })),
  server: {
    names: ["nginx"],
    install: "apt-get install nginx-light (Debian, Ubuntu) or brew install nginx (macOS)",
    conda: () => ["nginx"],
    nixPackage: "nginx",
    versionText: (_program, print) => print("nginx", "-v"),
  },
  authenticated: false,
  probes: () => ({ health: [{ kind: "http", path: `/?${PROBE_QUERY}` }] }),
  url: (instance) => urlFor("http", instance),
  exports: () => ({}),
  async launch(instance, tools) {
    const { settings, port, secondPort, slotPorts, dataDir } = instance;
    const listen = [port, secondPort ?? []].flat().map((each) => `127.0.0.1:${each}`);
    await tools.serverFolder(dataDir);
    const layout = { listen, root: rootOf(instance), slotPorts, isRoot: process.getuid?.() === 0 };
    const file = tools.writePrivate(join(instance.dir, "nginx.conf"), nginxConfiguration(settings, layout));
    return { argv: [tools.program("nginx"), "-e", "stderr", "-p", dataDir, "-c", file] };
  },
  container(instance) {
    const { settings, port, slotPorts } = instance;
    const root = rootOf(instance);
    const hostNetwork = Object.keys(settings.proxy).length > 0;
    const listen = [hostNetwork ? `127.0.0.1:${port}` : String(CONTAINER.port)];
    const layout = { listen, root: root && CONTAINER.root, slotPorts, isRoot: true };
    return {
      ports: { http: CONTAINER.port },
      hostNetwork,
      files: { [CONTAINER.configuration]: nginxConfiguration(settings, layout) },
      mounts: root === null ? {} : { [CONTAINER.root]: root },
      command: ["nginx", "-e", "stderr", "-p", "/tmp", "-c", CONTAINER.configuration],
    };
  },
};
