import type { Socket } from "node:net";
import { onJsonLines, sendJsonLine } from "../../../host/network/local-socket.js";
import type { Identity } from "../../../host/processes/process-table.js";
import type { Failure, Holder, LifeRequest } from "../../../kernel/services/life.js";
import type { NetworkIdentity } from "../../network/slot-network.js";
import { fromStored, toStored } from "../../state/stored-names.js";
import type { ServiceSpec } from "../spec/spec.js";

/** What a command can ask of a keeper. Requests and replies are JSON lines, on a socket in the service's folder. */
export type Request =
  | { op: "start"; spec: ServiceSpec; holder: Holder; runId: string | undefined }
  | { op: "status" }
  /** Stop the server, copy its data to this path, and start it again. */
  | { op: "copy-data"; to: string; isDurable: boolean }
  | Exclude<LifeRequest, { op: "restart" }>
  | { op: "restart"; spec: ServiceSpec; wipe: boolean };

export interface KeeperState {
  version: 1;
  /**
   * `duplicate` means that another keeper started first. After `stopping` or `failed`, the connection closes once the
   * server is gone.
   */
  phase: "starting" | "ready" | "stopping" | "failed" | "duplicate";
  keeper: Identity;
  /** The network namespace of the keeper's own process. An earlier release's keeper does not send it. */
  keeperNetwork?: string;
  /** True if the keeper lives in a run's process, which does not exit when the keeper ends. */
  isInProcess?: boolean;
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
  /** The latest warning for the runs that hold the service. */
  warning?: string;
  pid: number | null;
  containerId: string | null;
  matched: string[];
  holders: Holder[];
  stoppedBy: string[];
  failure: Failure | null;
}

/** The keeper sends each change of state to every connection. `isAnswer` marks the reply to a request. */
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
