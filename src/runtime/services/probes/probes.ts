import type { Socket } from "node:net";
import { openSocket } from "../../../host/network/connect.js";
import { errorCode } from "../../../host/files.js";
import { leadersFileIn } from "../../../host/processes/leaders.js";
import { newTagPrefix, ownerTagFor, stopProcesses } from "../../../host/processes/ownership.js";
import { ownIdentity } from "../../../host/processes/process-table.js";
import { collect, groupOf, startTagged } from "../../../host/processes/spawn.js";
import {
  excerpt,
  judgeHttp,
  judgeJsonRpc,
  type HttpAnswer,
  type Verdict,
} from "../../../kernel/services/probe-verdicts.js";
import { messageOf } from "../../../model/errors.js";
import type { ProbeStep } from "../../../model/types.js";
import { presetNamed } from "../../../presets/index.js";
import type { Address, Connect } from "../../../presets/preset.js";
import { callHttp } from "../../../presets/protocols/http.js";
import { jsonRpcRequest } from "../../../presets/protocols/json-rpc.js";
import { isLoginRefused } from "../../../presets/protocols/logins.js";
import { probeMysql } from "../../../presets/protocols/mysql.js";
import { probePostgres } from "../../../presets/protocols/postgres.js";
import { probeRedis } from "../../../presets/protocols/redis.js";
import type { ServiceSpec } from "../spec/spec.js";
import type { Answer } from "./await-verdict.js";

export interface ProbeRequest {
  spec: ServiceSpec;
  /** The `log` patterns that this start's output has matched. */
  matched: string[];
  /** Aborts an attempt. */
  signal?: AbortSignal;
  /** True before set-up, when the declared database may not exist yet. */
  isBeforeSetUp?: boolean;
  nextOwnerTag?(): string;
  /** The folder of the session to which those tags belong. */
  sessionDir?: string;
  /** The prefix that starts an `exec` step in the service's private network. */
  networkPrefix?: string[];
}

type NetworkStep = Exclude<ProbeStep, { kind: "exec" | "log" }>;
type WebStep = Extract<ProbeStep, { kind: "http" | "jsonrpc" }>;

const HANG_UP_MS = 250;

const passed = (detail: string): Verdict => ({ ok: true, detail });

function addressFor({ endpoint }: NetworkStep, { instance, kind }: ServiceSpec): Address {
  const { host, port, password, url } = instance;
  return {
    host,
    password,
    url,
    port: kind === "external" || endpoint === null ? port : (instance.ports[endpoint] as number),
  };
}

function webUrl(step: WebStep, { host, port, url }: Address): URL {
  const given = url !== null && /^(http|ws)s?:/.test(url) ? new URL(url.replace(/^ws/, "http")) : undefined;
  const base = given ?? new URL(`http://${host.includes(":") ? `[${host}]` : host}:${port}`);
  // A provider's URL may carry its key in the path.
  return step.path === "/" ? base : new URL(`.${step.path}`, new URL("/", base));
}

async function askWeb(step: WebStep, address: Address, connect: Connect): Promise<Verdict> {
  const url = webUrl(step, address);
  if (step.kind === "http") {
    const isEnough = (status: HttpAnswer["status"], body: string): boolean => judgeHttp(step, { status, body }).ok;
    return judgeHttp(step, await callHttp(await connect(address), { url, isEnough }));
  }
  const body = jsonRpcRequest(step.method, step.params);
  return judgeJsonRpc(step, await callHttp(await connect(address), { url, body }));
}

/** Tells whether a container really listens. The engine accepts on a published port either way, but hangs up if not. */
function staysOpen(socket: Socket): Promise<Verdict> {
  return new Promise((resolve) => {
    const accept = (): void => resolve(passed("connected"));
    socket.once("data", accept).once("close", () => resolve({ ok: false, detail: "nothing listens in the container" }));
    setTimeout(() => setImmediate(accept), HANG_UP_MS);
  });
}

async function askNetwork(
  step: NetworkStep,
  { spec, isBeforeSetUp }: ProbeRequest,
  connect: Connect,
): Promise<Verdict> {
  const address = addressFor(step, spec);
  const settings = spec.service.preset === step.kind ? (spec.instance.settings as object) : {};
  switch (step.kind) {
    case "tcp":
      return spec.kind === "image"
        ? staysOpen(await connect(address))
        : connect(address).then(() => passed("connected"));
    case "postgres":
      return passed(
        await probePostgres(connect, address, isBeforeSetUp ? { ...settings, database: "postgres" } : settings),
      );
    case "mysql":
      return passed(await probeMysql(connect, address, isBeforeSetUp ? { ...settings, database: "" } : settings));
    case "preset":
      return passed((await presetNamed(spec.service.preset)?.check?.({ ...spec.instance, ...address }, connect)) ?? "");
    case "redis":
      return passed(await probeRedis(connect, address));
    default:
      // Use the preset's URL, which leaves out credentials that must not be sent as HTTP basic login, such as S3 keys.
      return askWeb(
        step,
        { ...address, url: address.url && (presetNamed(spec.service.preset)?.url(spec.instance) ?? address.url) },
        connect,
      );
  }
}

async function askCommand(
  script: string,
  { spec, nextOwnerTag, sessionDir, networkPrefix }: ProbeRequest,
  timedOut: Promise<never>,
): Promise<Verdict> {
  const ownerTag = nextOwnerTag?.() ?? ownerTagFor(newTagPrefix(), 0);
  const command = { script, name: `${spec.name} probe`, args: [] };
  const started = startTagged({
    command,
    cwd: spec.context.root,
    env: spec.env,
    ownerTag,
    sessionDir,
    networkPrefix,
    stdio: ["ignore", "pipe", "pipe"],
  });
  try {
    const { exitCode, output } = await Promise.race([collect(started), timedOut]);
    return exitCode === 0
      ? passed("exit code 0")
      : { ok: false, detail: `exit code ${exitCode}, output ${excerpt(output.trim())}` };
  } finally {
    const leadersFile = sessionDir && leadersFileIn(sessionDir);
    const owner = { ownerTag, startedBy: ownIdentity(), group: groupOf(started), leadersFile };
    await stopProcesses(owner, { signal: "SIGKILL", isOverdue: () => true });
  }
}

function describeStep(step: ProbeStep, spec: ServiceSpec): string {
  if (step.kind === "exec") return `exec ${excerpt(step.command)}`;
  if (step.kind === "log") return `log /${step.pattern}/`;
  const { host, port } = addressFor(step, spec);
  const request = step.kind === "http" ? ` GET ${step.path}` : step.kind === "jsonrpc" ? ` ${step.method}` : "";
  return `${step.kind} ${host}:${port}${request}`;
}

function judgeRefusedLogin(error: unknown, step: ProbeStep, { name, kind, service, instance }: ServiceSpec): Answer {
  if (kind !== "external" && [service.preset, "preset"].includes(step.kind)) {
    const advice = `Something changed the login. Declare it in services.${name}.settings.password instead, and restart the service.`;
    return { ok: false, detail: `${messageOf(error).replace(/\.$/, "")}. ${advice}`, isFinal: true };
  }
  // Without credentials, a refused login is the best sign that the server is up.
  const isAnonymous = instance.url === null && instance.password === "";
  return isAnonymous ? passed("accepts connections") : { ok: false, detail: messageOf(error) };
}

async function attempt(step: ProbeStep, probing: ProbeRequest): Promise<Answer> {
  if (step.kind === "log") {
    return probing.matched.includes(step.pattern) ? passed("matched") : { ok: false, detail: "no line has matched" };
  }
  const limit = new AbortController();
  const timedOut = new Promise<never>((_, reject) =>
    limit.signal.addEventListener("abort", () => reject(limit.signal.reason as Error)),
  );
  timedOut.catch(() => undefined);
  const timer = setTimeout(
    () => limit.abort(new Error(`no answer within ${step.timeoutSec}s`)),
    step.timeoutSec * 1000,
  );
  const cutShort = (): void => limit.abort(new Error("no answer in the time left"));
  probing.signal?.addEventListener("abort", cutShort);
  const connect = (address: Pick<Address, "host" | "port">): Promise<Socket> => openSocket(address, limit.signal);
  try {
    if (probing.signal?.aborted) cutShort();
    return await (step.kind === "exec"
      ? askCommand(step.command, probing, timedOut)
      : Promise.race([askNetwork(step, probing, connect), timedOut]));
  } catch (error) {
    if (isLoginRefused(error)) return judgeRefusedLogin(error, step, probing.spec);
    return { ok: false, detail: errorCode(error) === "ECONNREFUSED" ? "connection refused" : messageOf(error) };
  } finally {
    clearTimeout(timer);
    probing.signal?.removeEventListener("abort", cutShort);
    limit.abort(new Error("the probe is over"));
  }
}

/** Drops the steps that cannot work on an external server, which has only one address and no log that we can read. */
function applicable(steps: ProbeStep[], { kind, surface }: ServiceSpec): ProbeStep[] {
  if (kind !== "external") return steps;
  const reaches = (step: ProbeStep): boolean =>
    step.kind === "exec" ||
    (step.kind !== "log" && [null, surface.mainEndpoint ?? step.endpoint].includes(step.endpoint));
  return steps.some(reaches) ? steps.filter(reaches) : [{ kind: "tcp", endpoint: null, timeoutSec: 3 }];
}

/** Tries the steps in order, each once and within its time limit. The detail says what was tried and what came back. */
export async function runProbe(steps: ProbeStep[], probing: ProbeRequest): Promise<Answer> {
  const details: string[] = [];
  for (const step of applicable(steps, probing.spec)) {
    const answer = await attempt(step, probing);
    const line = `${describeStep(step, probing.spec)}: ${answer.detail}`;
    if (!answer.ok) return { ...answer, detail: line };
    details.push(line);
  }
  return passed(details.join("; ") || "running");
}
