// Node loads this before a program in a slot with `slots.moveListeners`. A server that asks for a usual port gets the
// slot's own. The file `ports` beside this one has a line for each such pair. sitecustomize.py and
// nixfied_moved_listeners.rb do the same for Python and Ruby.
const dns = require("node:dns");
const fs = require("node:fs");
const { Server } = require("node:net");

const PATIENCE_MS = 20_000;
const REQUIRE = `--require "${__filename.replace(/["\\]/g, "\\$&")}"`;

/** Nixfied's own programs set this, because its relay must have the usual port itself. @returns {boolean} */
const isSwitchedOff = () => globalThis[Symbol.for("nixfied.keepsPorts")] === true;

/** @param {string} path @returns {string | undefined} */
function read(path) {
  try {
    return fs.readFileSync(path, "utf8");
  } catch {
    return undefined;
  }
}

/**
 * Asks the run or the service's keeper to lead the usual port to the slot's, and waits for that, so that a client can dial it at once. Returns
 * false if the usual port leads to a stranger.
 * @param {number} usual @returns {boolean}
 */
function isRouted(usual) {
  const requests = process.env.NIXFIED_MOVE_REQUESTS;
  if (!requests || !fs.existsSync(requests)) return true;
  try {
    fs.appendFileSync(requests, `${usual}\n`);
  } catch {
    return true; // A sandbox keeps the request from the run.
  }
  const pause = new Int32Array(new SharedArrayBuffer(4));
  for (let waited = 0; waited < PATIENCE_MS; waited++) {
    const answer = read(`${requests}.${usual}`);
    if (answer !== undefined) return answer !== "refused";
    Atomics.wait(pause, 0, 0, 1);
  }
  return true;
}

/** @param {unknown} port @returns {unknown} */
function moved(port) {
  if (isSwitchedOff() || !["number", "string"].includes(typeof port) || !(Number(port) > 0)) return port;
  const pairs = (read(`${__dirname}/ports`) ?? "").split("\n").map((line) => line.split(" ").map(Number));
  const [usual, own] = pairs.find(([candidate]) => candidate === Number(port)) ?? [];
  return own !== undefined && isRouted(usual) ? own : port;
}

const { listen } = Server.prototype;
Server.prototype.listen = function (...args) {
  const [first] = args;
  const port = moved(first?.port ?? first);
  if (port !== (first?.port ?? first)) args[0] = typeof first === "object" ? { ...first, port } : port;
  return listen.apply(this, args);
};

/**
 * A `.env` that was written for Compose names a service as its host, and tools such as env-cmd load it over the slot's
 * variables. Such a name leads to loopback, as in a private network.
 * @param {unknown} host @returns {unknown}
 */
function local(host) {
  const isBare = typeof host === "string" && /^[\w-]+$/.test(host) && host !== "localhost" && !isSwitchedOff();
  return isBare && (read(`${__dirname}/names`) ?? "").split("\n").includes(host) ? "127.0.0.1" : host;
}

for (const resolver of [dns, dns.promises])
  resolver.lookup = new Proxy(resolver.lookup, {
    apply: (lookup, self, [host, ...rest]) => Reflect.apply(lookup, self, [local(host), ...rest]),
  });

/**
 * Keeps a child's listeners moved although it gets NODE_OPTIONS of its own, as from cross-env. Where a shell is about to
 * set such a variable, as in a script of package.json, the launchers in `bin` mend it afterwards.
 * @param {{ args: string[], envPairs: string[] }} options @returns {void}
 */
function keepPreload({ args, envPairs }) {
  const prefix = (name, text) => {
    const at = envPairs.findIndex((pair) => pair.startsWith(`${name}=`));
    if (at >= 0 && !envPairs[at].includes(__dirname)) envPairs[at] = envPairs[at].replace("=", () => `=${text}`);
  };
  prefix("NODE_OPTIONS", `${REQUIRE} `);
  const path = envPairs.findIndex((pair) => pair.startsWith("PATH="));
  if (path >= 0 && args.some((word) => /\b(NODE_OPTIONS|PYTHONPATH|RUBYOPT|RUBYLIB)=/.test(word)))
    envPairs[path] = `PATH=${__dirname}/bin:${envPairs[path].slice("PATH=".length)}`;
}

require("node:diagnostics_channel").subscribe("child_process", ({ process: child }) => {
  if (isSwitchedOff()) return;
  Object.defineProperty(child, "spawn", {
    configurable: true,
    value(options) {
      delete child.spawn;
      if (Array.isArray(options?.envPairs) && Array.isArray(options.args)) keepPreload(options);
      return child.spawn(options);
    },
  });
});
