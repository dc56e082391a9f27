// What a user is told of a stranger on a usual port in `routed` mode.
import { foreignServerOf } from "../../host/network/foreign-servers.js";
import { whyNoGateway } from "../../host/network/gateway.js";
import { whyNamespacesFail } from "../../host/network/namespaces.js";
import { describeHolder, holderOf, listListeners, type Listener } from "../../host/network/listeners.js";
import { tagsAmong } from "../../host/processes/leaders.js";
import { stopCommandFor } from "../../kernel/network/stop-command.js";
import { codedError, preconditionError, type UserError } from "../../model/errors.js";
import { shellQuote } from "../../model/shell-quote.js";
import { liveEntries } from "../state/live.js";
import { allProjects, type ProjectPaths } from "../state/paths.js";

/** A service of another project would be restarted by its keeper, so that one is asked to stop it. */
export function stopCommand(paths: ProjectPaths | undefined, listener: Listener): string {
  const entries = paths === undefined ? [] : allProjects(paths.stateRoot).flatMap(liveEntries);
  const ownerTag = tagsAmong(() => entries)(holderOf(listener)?.pid ?? 0);
  const entry = entries.find((one) => ownerTag?.startsWith(one.ownerTag));
  if (entry === undefined) return stopCommandFor(foreignServerOf(listener));
  const { env, slot, checkout } = entry.context;
  const words = entry.kind === "service" ? `svc ${entry.label} stop` : `stop-run ${entry.id}`;
  return `PROJECT_ENV=${env} NIX_ENV=${slot} nixfied ${words} --project ${shellQuote(checkout)}`;
}

const goOnBeside = (port: number): string =>
  `Or go on beside it, so that code with that fixed address reaches it and not the slot: \`nixfied slots allow ${port}\``;

function privateModeHere(): string {
  if (whyNamespacesFail() !== undefined) return ", but this machine does not have it";
  const limit =
    whyNoGateway() === undefined ? "" : ". It reaches no other host until pasta or slirp4netns is installed";
  return `: NIXFIED_NETWORK=private${limit}`;
}

/** The refusal, and then a line for each way out. */
export function heldUsualPort(paths: ProjectPaths | undefined, listener: Listener): [string, ...string[]] {
  const { port } = listener;
  return [
    `the routed network mode needs the usual port ${port}, and it is held by ${describeHolder(listener)}. The private mode would not need it${privateModeHere()}.`,
    `To stop that server: \`${stopCommand(paths, listener)}\``,
    goOnBeside(port),
  ];
}

/** A stranger that cannot be seen is given by its port. */
export function allowedWarning(strangers: (Listener | number)[]): string {
  const found = strangers.map((one) =>
    typeof one === "number" ? `another program listens on ${one}` : `${describeHolder(one)} listens on ${one.port}`,
  );
  return `${found.join("; ")}, as \`slots allow\` permits. Code with that fixed address reaches that stranger and its data, not the slot's. To end that: \`nixfied slots allow --clear\``;
}

/** Explains why a relay could not listen on its usual port. */
export function unroutableError(port: number, code: string | undefined): UserError {
  const listener = listListeners().find((candidate) => candidate.port === port);
  if (listener !== undefined) return codedError("port-taken", ...heldUsualPort(undefined, listener));
  if (code === "EADDRINUSE")
    return codedError(
      "port-taken",
      `the routed network mode needs the usual port ${port}, and it is held by a process that this user cannot see.`,
      `To stop that server: \`sudo kill $(sudo lsof -t -iTCP:${port} -sTCP:LISTEN)\``,
      goOnBeside(port),
    );
  const cause = code === "EACCES" ? "this user may not listen on it" : `it cannot be listened on (${code})`;
  return preconditionError(
    `the routed network mode needs the usual port ${port}, and ${cause}. Mend that, use the private network mode (NIXFIED_NETWORK=private), or take ${port} out of usualPorts if no code dials it.`,
  );
}
