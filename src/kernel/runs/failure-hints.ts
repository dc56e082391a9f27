import type { Assets } from "../../model/assets.js";
import { declaredUsualPorts } from "../../model/usual-ports.js";
import type { NetworkMode } from "../slots/network-modes.js";

/** Something that git ignores, and that the checkout lacks. */
export interface Lack {
  kind: "packages" | "variables";
  /** The names that a missing `.env` would have set. */
  variables: string[];
  /** What is missing, and how to get it. */
  text: string;
}

export interface FailedCommand {
  /** The command's script, followed by the end of its output. */
  text: string;
  /** The names of the caller's variables that were hidden from the command. */
  hidden: string[];
  network: NetworkMode | undefined;
  lacks?: Lack[];
  /** Each usual port with the variable that has the slot's. `isOwn` is false for the port of another service. */
  listeners?: { ports: { usualPort: number; variable: string; isOwn: boolean }[]; areMoved: boolean };
}

type Hint = ["INFO" | "WARN", string];

const MAX_NAMED = 5;

/** For each failure that a network mode can cause: the mode, a pattern that matches the output, and the advice. */
const NETWORK_SIGNS: [NetworkMode, RegExp, string][] = [
  [
    "private",
    /\bsudo\b|Bad owner or permissions|Cannot change ownership|unable to raise .* capability/i,
    "has no capabilities, and other users' files belong to nobody, so sudo, chown and some ssh set-ups fail. If it needs them, use NIXFIED_NETWORK=routed.",
  ],
  [
    "private",
    /testcontainers|\b(docker|podman)\b/i,
    "cannot reach the ports that containers publish on the machine. If it starts its own, use NIXFIED_NETWORK=routed.",
  ],
  [
    "private",
    /ECONNREFUSED|connection refused|couldn't connect|failed to connect/i,
    "cannot reach the machine's loopback. For a server there, add its port to isolation.allow.ports; for one of the slot's, require the service.",
  ],
  [
    "private",
    /EAI_AGAIN|ENETUNREACH|network is unreachable|could not resolve host|failure in name resolution/i,
    "reaches other hosts only through pasta or slirp4netns. `nixfied validate-env` says whether it has one.",
  ],
  [
    "routed",
    /(EAI_AGAIN|ENOTFOUND) [\w-]+(?![\w.-])|could not translate host name "[\w-]+"/,
    "cannot reach a service by its name. If .env names one as a host, write 127.0.0.1 there, or use NIXFIED_NETWORK=private.",
  ],
  [
    "routed",
    /\bmysqld?\.sock\b|\.s\.PGSQL\.\d/,
    "cannot reach the slot's server through the machine's socket file. Have it connect to 127.0.0.1, or read $DATABASE_URL.",
  ],
];

const PORT_TAKEN = /EADDRINUSE|address (already )?in use|port \d+ (is|was) already (in use|used)/i;

/** Names the variable for the port that the output mentions, or else each that the command might have wanted. */
function takenPortAdvice({ text, listeners }: FailedCommand): string {
  const { ports = [], areMoved = false } = { ...listeners };
  const numbers = new Set(text.match(/\d+/g)?.map(Number));
  const named = ports.filter(({ usualPort }) => numbers.has(usualPort));
  const pairs = (named.length > 0 ? named : ports.filter(({ isOwn }) => isOwn))
    .slice(0, MAX_NAMED)
    .map(({ usualPort, variable }) => `$${variable} in place of ${usualPort}`);
  const own = pairs.length === 0 ? "the slot's own" : `the slot's own: ${pairs.join(", or ")}`;
  const moving = areMoved
    ? "A declared port is moved only for Node, Python and Ruby, and not if a script replaces NODE_OPTIONS, PYTHONPATH or RUBYOPT."
    : "For Node, Python and Ruby, slots.moveListeners does that.";
  return `shares the machine's ports, so it must listen on ${own}. ${moving} Any fixed port works with NIXFIED_NETWORK=private.`;
}

/** How programs say that they miss a package. On a terminal we see no output, so the usual launchers count too. */
const USES_PACKAGES =
  /not found|cannot find|could not (find|resolve)|no module named|no such file|node_modules|\b(npm|npx|pnpm|yarn|bun|node|bundle|composer|mix|\.?venv)\b/i;

/** How programs say that they miss a variable. */
const UNSET_VARIABLE =
  /unbound variable|parameter (null or )?not set|\benv(ironment)?[ _-]?var|KeyError|\b[A-Z][A-Z0-9]*_[A-Z0-9_]+\b["'`]? (is |was )?(not set|not defined|undefined|missing|required|must be set)|[Mm]issing:? ["'`]?[A-Z][A-Z0-9]*_[A-Z0-9_]+/;

/** A missing file of variables comes first, since passing one of the user's variables on would only hide that. */
function variableHints(where: string, { text, hidden, lacks = [] }: FailedCommand): Hint[] {
  const mentioned = new Set(text.match(/\w+/g));
  const named = hidden
    .filter((name) => mentioned.has(name) && !lacks.some(({ variables }) => variables.includes(name)))
    .slice(0, MAX_NAMED);
  const fix = `To pass it on, set "passThroughEnv": ${JSON.stringify(named)}.`;
  if (named.length > 0) return [["WARN", `${where} does not see your ${named.join(", ")}. ${fix}`]];
  const fits = UNSET_VARIABLE.test(text) || /environment variable/i.test(text);
  if (hidden.length === 0 || !fits || lacks.some(({ kind }) => kind === "variables")) return [];
  return [["INFO", `${where} does not see most of your variables. If it needs one, add that to its passThroughEnv.`]];
}

/** Describes the ports on which a task, or the service of this name, may have tried to listen. */
export function listenerFacts({ model, validation }: Assets, service?: string): FailedCommand["listeners"] {
  const keysOf = (name: string): string[] => Object.values(model.services[name]?.ports ?? {});
  const ofPresets = Object.keys(model.services).flatMap((name) => (model.services[name]?.preset ? keysOf(name) : []));
  const ports = Object.entries(validation.ports).flatMap(([key, { variable }]) => {
    const isOwn = service === undefined ? !ofPresets.includes(key) : keysOf(service).includes(key);
    return declaredUsualPorts(model, key).map((usualPort) => ({ usualPort, variable, isOwn }));
  });
  return { ports, areMoved: model.slots.moveListeners };
}

/**
 * Returns hints that a missing file, a hidden variable or the network mode may have made a command fail. `where` is the command's name
 * in the declaration.
 */
export function failureHints(where: string, command: FailedCommand): Hint[] {
  const { network: mode, text } = command;
  const advice =
    mode === "routed" && PORT_TAKEN.test(text)
      ? takenPortAdvice(command)
      : NETWORK_SIGNS.find(([only, sign]) => only === mode && sign.test(text))?.[2];
  const ofNetwork: Hint[] = advice === undefined ? [] : [["WARN", `in the ${mode} network mode, ${where} ${advice}`]];
  const ofCheckout = (command.lacks ?? [])
    .filter(({ kind }) => kind !== "packages" || USES_PACKAGES.test(text))
    .map((lack): Hint => ["WARN", lack.text]);
  return [...ofCheckout, ...variableHints(where, command), ...ofNetwork];
}
