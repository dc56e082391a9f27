import { createServer, type Socket } from "node:net";
import { removeFile } from "../../host/files.js";
import { onJsonLines, sendJsonLine } from "../../host/network/local-socket.js";
import { tryLock } from "../../host/processes/lock.js";
import { asUserError } from "../../model/errors.js";
import { starterSocket } from "../helpers.js";
import { helperAt, lockOf, socketOf, removeHelperFiles, type HelperAddress } from "./helper-address.js";
import type { Greeting, Reply } from "./membership.js";

/**
 * The behaviour of a relay or a holder, whose members are the runs and keepers that use it. Calls never overlap. A
 * member is identified by its connection.
 */
export interface Helper<Request, Answer> {
  /** Sets the helper up. It is called once, with the first member's first request. */
  open(request: Request, address: HelperAddress): Promise<void>;
  answer(member: object, request: Request): Answer | Promise<Answer>;
  /** Runs before any member is let go, also the last. */
  finishPending?(): Promise<void>;
  forget(member: object): unknown;
  /** Frees the helper's ports. It is also called after `open` has failed. */
  close(): void;
}

/** Lets a helper queue work of its own between its members' requests, or end itself. */
export interface WorkQueue {
  take(work: () => unknown): void;
  end(): void;
}

/** Runs a helper process. Returns when its last member has left or died. */
export function serveMembers<Request, Answer>(create: (queue: WorkQueue) => Helper<Request, Answer>): Promise<void> {
  const members = new Set<Socket>();
  let address: HelperAddress | undefined;
  let turn: Promise<unknown> = Promise.resolve();
  let finish: () => void;
  const take = (work: () => unknown): void => void (turn = turn.then(work).catch(end));
  const helper = create({ take, end });

  /** Frees the ports before removing the files, so that whoever finds no helper here also finds the ports free. */
  function end(): void {
    helper.close();
    if (address !== undefined && helperAt(address) === process.pid) removeHelperFiles(address);
    finish();
  }

  async function reply(member: Socket, message: Request | Greeting<Request>): Promise<Reply<Answer>> {
    const isGreeting = "point" in (message as object);
    const request = isGreeting ? (message as Greeting<Request>).request : (message as Request);
    try {
      if (address === undefined) {
        address = (message as Greeting<Request>).point;
        if (!tryLock(lockOf(address))) return { isTaken: true };
        await helper.open(request, address);
        await listen(socketOf(address));
      }
      return { answer: await helper.answer(member, request) };
    } catch (error) {
      const { exitCode, lines } = asUserError(error);
      return { refusal: { exitCode, lines } };
    }
  }

  function admit(member: Socket): void {
    members.add(member);
    const dismiss = async (): Promise<void> => {
      if (!members.has(member)) return;
      await helper.finishPending?.();
      members.delete(member);
      // Leave the last member's connection to close with this process, so the member knows that the helper is gone.
      if (members.size === 0) return end();
      await helper.forget(member);
      member.destroy();
    };
    member.allowHalfOpen = true;
    member.on("error", () => take(dismiss)).on("end", () => take(dismiss));
    onJsonLines<Request | Greeting<Request>>(member, (message) =>
      take(async () => sendJsonLine(member, await reply(member, message))),
    );
  }

  function listen(path: string): Promise<void> {
    // This helper has the address's lock, so a socket that is already there is a dead helper's.
    removeFile(path);
    return new Promise((resolve, reject) => createServer(admit).on("error", reject).listen(path, resolve));
  }

  return new Promise((resolve) => {
    finish = resolve;
    for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.on(signal, end);
    admit(starterSocket());
  });
}
