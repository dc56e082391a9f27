import type { PresetName } from "../../define-project.js";
import { flagValues } from "../shell/words.js";

type Options = Record<string, string | string[] | boolean>;

export interface ReadArguments {
  settings: Record<string, unknown>;
  /** The port that the arguments tell the server to listen on. */
  port?: number;
  /** The options that were left out. */
  dropped: string[];
}

/** The options that the preset sets for each slot, which are dropped without a warning. */
const SET_PER_SLOT =
  /^(port|listen_addresses|bind|bind.address|requirepass|protected-mode|dir|datadir|user|daemonize)$/;
/** The options that depend on a file or a library that only the container has. */
const NEEDS_CONTAINER_FILES = /ssl|tls|_file$|_dir(ectory)?$|^loadmodule$|^include$|^logging_collector$|^archive_/;
const BUILT_IN_LIBRARIES = /^(pg_stat_statements|auto_explain|[, ])*$/;
/** The options that only one of MySQL and MariaDB knows. The prefix `loose-` makes the other ignore them. */
const VENDOR_SPECIFIC = /authentication|native.password|mysqlx|gtid|host.cache|innodb.redo|innodb.large/;

/** Groups arguments such as `--save 60 1 --port=7000` by their flag. */
function flagsIn(args: string[]): [string, string[]][] {
  const flags: [string, string[]][] = [];
  for (const word of args) {
    const [, name, value] = /^--?([A-Za-z][^=]*)(?:=(.*))?$/s.exec(word) ?? [];
    if (name !== undefined) flags.push([name, value === undefined ? [] : [value]]);
    else flags.at(-1)?.[1].push(word);
  }
  return flags;
}

function postgresOption([flag, values]: [string, string[]]): [string, string[]] {
  const [name = "", ...rest] = flag === "c" ? (values[0] ?? "").split(/=(.*)/s, 2) : [flag, ...values];
  const long = { N: "max_connections", B: "shared_buffers", p: "port", h: "listen_addresses" }[name] ?? name;
  return [long.replaceAll("-", "_"), rest];
}

function optionsOf(preset: PresetName, args: string[]): ReadArguments {
  const flags = flagsIn(args).map((flag) => (preset === "postgres" ? postgresOption(flag) : flag));
  const [options, dropped]: [Options, string[]] = [{}, []];
  for (const [name, values] of flags.filter(([flag]) => !SET_PER_SLOT.test(flag))) {
    const [value = "", ...more] = values;
    const lacksLibrary = name.endsWith("preload_libraries") && !BUILT_IN_LIBRARIES.test(value);
    if (name.length === 1 || NEEDS_CONTAINER_FILES.test(name) || value.startsWith("/") || lacksLibrary)
      dropped.push(name);
    else if (preset === "mysql")
      options[VENDOR_SPECIFIC.test(name) ? `loose-${name}` : name] = values.length === 0 || value;
    else
      options[name] =
        more.length > 0 && preset === "redis"
          ? values
          : /^(save|client-output)/.test(name) && value
            ? value.split(" ")
            : value;
  }
  const port = Number(flags.find(([name]) => name === "port")?.[1][0]) || undefined;
  return { settings: Object.keys(options).length > 0 ? { options } : {}, port, dropped };
}

/**
 * Turns a server's command-line arguments into its preset's settings. `handled` lists the login flags, which are read
 * elsewhere and so are not reported as dropped.
 */
export function readArguments(preset: PresetName, args: string[], handled: string[]): ReadArguments {
  if (preset === "postgres" || preset === "mysql" || preset === "redis") return optionsOf(preset, args);
  const [replicaSet] = preset === "mongodb" ? flagValues(args, "--replSet") : [];
  const [address = ""] = flagValues(args, "--address", "--port");
  const isCovered = (name: string): boolean =>
    /^(replSet|port|(console-)?address|bind_ip(_all)?|js|jetstream|m|sd|http_port|store_dir|host)$/.test(name) ||
    handled.some((flag) => flag.replace(/^-+/, "") === name);
  return {
    settings: replicaSet === undefined ? {} : { replicaSet },
    port: Number(address.split(":").at(-1)) || undefined,
    dropped: flagsIn(args).flatMap(([name]) => (isCovered(name) ? [] : name)),
  };
}
