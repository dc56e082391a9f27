import type { Socket } from "node:net";
import { onJsonLines, sendJsonLine } from "../../../host/local-socket.js";
import type { Identity } from "../../../host/process-table.js";
import type { NetworkIdentity } from "../../network/slot-network.js";
import { fromStored, toStored } from "../../state/stored-names.js";
import type { ServiceSpec } from "../spec/spec.js";

/** A run, a command or another service that wants the service up for as long as its own process lives. */
export interface Holder {
  id: string;
  kind: "run" | "service";
  process: Identity;
}

export type Request =
  | { op: "start"; spec: ServiceSpec; holder: Holder; runId: string | undefined }
  | { op: "status" }
  | { op: "hold"; holder: Holder }
  /** Stay up until stopped, whoever holds it. */
  | { op: "pin" }
  | { op: "release"; id: string }
  /** `by` names the runs that asked, which do not take it for a death. */
  | { op: "stop"; by: string[] }
  /** Skip the grace period of a stop that is under way. */
  | { op: "hurry" }
  | { op: "restart"; spec: ServiceSpec; wipe: boolean };

export interface Failure {
  version: 1;
  exitCode: 1 | 2 | 3;
  lines: string[];
}

export interface KeeperState {
  version: 1;
  /** `duplicate`: another keeper was first. After `stopping` or `failed`, the connection closes when all is gone. */
  phase: "starting" | "ready" | "stopping" | "failed" | "duplicate";
  keeper: Identity;
  /** Its process outlives it. */
  isInProcess?: boolean;
  ownerTag: string;
  source: string;
  digest: string;
  ports: Record<string, number>;
  /** Absent from an earlier release's keeper, which means `shared`. */
  network?: NetworkIdentity;
  /** The latest thing that its holders should hear of. */
  warning?: string;
  pid: number | null;
  containerId: string | null;
  matched: string[];
  holders: Holder[];
  stoppedBy: string[];
  failure: Failure | null;
}

/** Every change of state is sent to every connection; the one that answers a request says so. */
export interface Reply {
  state: KeeperState;
  isAnswer: boolean;
}

export const isLeaving = ({ phase }: KeeperState): boolean => phase !== "starting" && phase !== "ready";

export function sendRequest(socket: Socket, request: Request): void {
  sendJsonLine(socket, "spec" in request ? { ...request, spec: toStored(request.spec) } : request);
}

export function onRequests(socket: Socket, take: (request: Request) => void): void {
  onJsonLines<Request>(socket, (request) =>
    take("spec" in request ? { ...request, spec: fromStored(request.spec) } : request),
  );
}

export function sendReply(socket: Socket, state: Partial<KeeperState>, isAnswer: boolean): void {
  sendJsonLine(socket, { state: toStored(state), isAnswer });
}

export function onReplies(socket: Socket, take: (reply: Reply) => void): void {
  onJsonLines<Reply>(socket, (reply) => take({ ...reply, state: fromStored(reply.state) }));
}
