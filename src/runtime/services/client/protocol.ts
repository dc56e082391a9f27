import type { Identity } from "../../../host/processes/process-table.js";
import type { Launch } from "../../../host/processes/spawn.js";
import { FAULT_KINDS, type Fault } from "../../../kernel/services/faults.js";
import type { Failure, Holder, LifeRequest } from "../../../kernel/services/life.js";
import type { Verdict } from "../../../kernel/services/probe-verdicts.js";
import { isFlag, isInteger, isText, listOf, oneOf, orAbsent, withFields, type Check } from "../../../kernel/shapes.js";
import type { NetworkIdentity } from "../../network/slot-network.js";
import type { ServiceSpec } from "../spec/spec.js";

/** Asks the slot's supervisor for a new keeper. */
export interface StartRequest {
  op: "start";
  spec: ServiceSpec;
  holder: Holder;
  runId: string | undefined;
  /** As if `attach` came first. */
  isInTerminal?: boolean;
}

/** What `svc <service> run` asks. The service is the caller's until `detach`, or until the connection closes. */
export type TerminalRequest =
  /** Restart the server, and from now on have the caller start it. */
  | { op: "attach"; spec: ServiceSpec; holder: Holder }
  /** Answer with the `launch`. */
  | { op: "describe-launch" }
  | { op: "launched"; ownerTag: string; pid: number }
  | { op: "detach" };

/** What a command can ask of a keeper, on the socket in the service's folder. */
export type Request =
  | { op: "status" }
  /** Run these probes once, and answer with their `verdict`. */
  | { op: "probe"; probes: ("health" | "ready")[] }
  /** Answer with the `otherPorts`. */
  | { op: "list-ports" }
  /** Stop the server, copy its data to this path, and start it again. */
  | { op: "copy-data"; to: string; isDurable: boolean }
  /** `prepare` and the healing of a crash restart the server. */
  | { op: "fault"; fault: Fault }
  | TerminalRequest
  | Exclude<LifeRequest, { op: "restart" }>
  | { op: "restart"; spec: ServiceSpec; wipe: boolean };

export interface KeeperState {
  version: 1;
  /**
   * `duplicate` means that another keeper started first. After `stopping` or `failed`, the connection closes once the
   * server is gone.
   */
  phase: "starting" | "ready" | "stopping" | "failed" | "duplicate";
  /** The process that the keeper lives in. */
  keeper: Identity;
  /** The network namespace of the keeper's own process. An earlier release's keeper does not send it. */
  keeperNetwork?: string;
  /** True if the keeper's process may go on after it, as a supervisor does. */
  sharesProcess?: boolean;
  ownerTag: string;
  leadersFile?: string;
  source: string;
  digest: string;
  ports: Record<string, number>;
  /** A keeper of an earlier release does not send this field. Its absence means `shared`. */
  network?: NetworkIdentity;
  /** Absent from an earlier release's keeper, which would ignore a spec's `stagedData`. */
  takesStagedData?: true;
  /** Absent from an earlier release's keeper, which would ignore `copy-data`. */
  copiesData?: true;
  /** Absent from an earlier release's keeper, which refuses `probe` and `list-ports`, and knows no terminal. */
  inspects?: true;
  /** What the latest `probe` of this start found. */
  verdict?: Verdict;
  /** The ports besides its own on which the latest `list-ports` found it listening. */
  otherPorts?: number[];
  /** The address for a browser that it started with. */
  url?: string;
  surroundings?: ServiceSpec["surroundings"];
  /** True while `svc <service> run` has it. */
  isInTerminal?: boolean;
  /** The owner tag of the server that should be running in that terminal now. */
  launchTag?: string;
  /** How to start that server. It holds secrets, so it is only in the answer to `describe-launch`. */
  launch?: Launch;
  /** The faults that it has now. Absent from an earlier release's keeper, which refuses `fault`. */
  faults?: Fault[];
  /** True if the keeper itself listens on the service's ports, and passes the connections on. */
  hasProxy?: boolean;
  /** The latest warning for the runs that hold the service. */
  warning?: string;
  pid: number | null;
  containerId: string | null;
  matched: string[];
  holders: Holder[];
  stoppedBy: string[];
  failure: Failure | null;
}

export const isLeaving = ({ phase }: KeeperState): boolean => phase !== "starting" && phase !== "ready";

const isObject = withFields({});
const isHolder = withFields({ id: isText, kind: isText, process: withFields({ pid: isInteger, start: isText }) });

const isSpecOf = (name: Check): Check =>
  withFields({
    name,
    service: withFields({ needs: listOf(isText), stop: isObject }),
    surface: withFields({ probes: isObject }),
    source: isObject,
    context: withFields({ stateRoot: isText, projectDir: isText, slotDir: isText }),
    instance: withFields({ dir: isText, dataDir: isText, ports: isObject }),
    env: isObject,
    folders: listOf(isText),
  });

export const START_SHAPE = withFields({ spec: isSpecOf(isText), holder: isHolder, runId: orAbsent(isText) });

/** The fields that each request to the keeper of a service must have. */
export const REQUEST_SHAPES: Record<Request["op"], (running: ServiceSpec) => Check> = {
  status: () => isObject,
  probe: () => withFields({ probes: listOf(oneOf("health", "ready")) }),
  "list-ports": () => isObject,
  attach: ({ name }) => withFields({ spec: isSpecOf(oneOf(name)), holder: isHolder }),
  "describe-launch": () => isObject,
  launched: () => withFields({ ownerTag: isText, pid: isInteger }),
  detach: () => isObject,
  fault: () => withFields({ fault: withFields({ kind: oneOf(...FAULT_KINDS), ms: orAbsent(isInteger) }) }),
  pin: () => isObject,
  hurry: () => isObject,
  hold: () => withFields({ holder: isHolder }),
  release: () => withFields({ id: isText }),
  stop: () => withFields({ by: listOf(isText) }),
  "copy-data": () => withFields({ to: isText, isDurable: isFlag }),
  restart: ({ name }) => withFields({ spec: isSpecOf(oneOf(name)), wipe: isFlag }),
};
