// An installed OpenSearch keeps its configuration and logs in its own folder, so each slot needs a set of its own.
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { Command, Instance, Tools } from "../preset.js";

export interface OpensearchSettings {
  heapMb: number;
  options: Record<string, string | number | boolean>;
}

const CONFIG_FOLDERS = ["/etc/opensearch", "/opt/homebrew/etc/opensearch", "/usr/local/etc/opensearch"];
/** Matches the Java options to drop from the installation's own: those that set the heap size or write a file. */
const REPLACED_OPTION = /-Xm[sx]|-Xlog|GCLog|PrintGC|HeapDump|ErrorFile/;
const LOG_TO_CONSOLE = [
  ...[
    "appender.console.type = Console",
    "appender.console.name = console",
    "appender.console.layout.type = PatternLayout",
  ],
  "appender.console.layout.pattern = [%d{ISO8601}][%p][%c{1.}] %m%n",
  ...["rootLogger.level = info", "rootLogger.appenderRef.console.ref = console"],
];

/** Returns the root of the installation that a program belongs to. For Homebrew's wrapper script, that is `libexec`. */
export function homeOf(program: string): string {
  const home = join(realpathSync(program), "../..");
  return existsSync(join(home, "libexec/lib")) ? join(home, "libexec") : home;
}

export const nodeOptions = ({ options }: OpensearchSettings): OpensearchSettings["options"] => ({
  // On a developer's nearly full disk, every index would become read-only.
  "cluster.routing.allocation.disk.threshold_enabled": false,
  ...options,
  "discovery.type": "single-node",
});

/** Sets JAVA_HOME, unless the installation bundles a JDK or its program is a Nix wrapper that sets the variable. */
function javaHome(home: string, tools: Tools): Record<string, string> {
  const hasOwn = ["jdk", "jdk.app", "jre", "bin/.opensearch-wrapped"].some((name) => existsSync(join(home, name)));
  return hasOwn ? {} : { JAVA_HOME: join(realpathSync(tools.program("java")), "../..") };
}

export async function launchOpensearch(instance: Instance<OpensearchSettings>, tools: Tools): Promise<Command> {
  const { dir, dataDir, ports, settings } = instance;
  const program = tools.program("opensearch");
  const home = homeOf(program);
  const config = join(dir, "config");
  const logs = join(dir, "logs");
  for (const folder of [dataDir, config, logs]) await tools.serverFolder(folder);
  const usual = [join(home, "config"), ...CONFIG_FOLDERS].map((folder) => join(folder, "jvm.options")).find(existsSync);
  const javaOptions = (usual ? readFileSync(usual, "utf8") : "")
    .split("\n")
    .filter((line) => !REPLACED_OPTION.test(line));
  const options = {
    ...(existsSync(join(home, "plugins/opensearch-security")) && { "plugins.security.disabled": true }),
    ...nodeOptions(settings),
    "network.host": "127.0.0.1",
    "http.port": ports.http,
    "transport.port": ports.transport,
    "path.data": dataDir,
    "path.logs": logs,
  };
  tools.writePrivate(join(config, "opensearch.yml"), JSON.stringify(options, null, 2));
  tools.writePrivate(join(config, "log4j2.properties"), LOG_TO_CONSOLE.join("\n"));
  tools.writePrivate(
    join(config, "jvm.options"),
    [...javaOptions, `-Xms${settings.heapMb}m`, `-Xmx${settings.heapMb}m`].join("\n"),
  );
  // The start script splits its temporary folder's path at spaces, so use the service's own short TMPDIR.
  const argv = ["bash", "--norc", "-c", 'OPENSEARCH_TMPDIR=$TMPDIR exec "$0"', program];
  return { argv, env: { OPENSEARCH_PATH_CONF: config, ...javaHome(home, tools) } };
}
