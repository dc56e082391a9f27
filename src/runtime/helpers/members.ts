import { isText, withFields, type Check } from "../../kernel/shapes.js";
import { TakenAddress, type HelperAddress } from "./address.js";
import { Caller, type Answer, type Op } from "./caller.js";
import { logCrash } from "./log.js";
import type { Role } from "./process.js";
import type { Join } from "./protocol.js";

/**
 * A relay or a private network, whose members are the runs and services that use it. Calls never overlap. A member is
 * identified by its connection.
 */
export interface Shared<Details, State extends object> {
  /** Whether a member's request has the right fields. */
  fits: Check;
  /** Sets it up. It is called once, with the first member's first request. */
  open(details: Details, address: HelperAddress): Promise<void>;
  answer(member: object, details: Details): State | Promise<State>;
  /** Runs before any member is let go, also the last. */
  finishPending?(): Promise<void>;
  forget(member: object): unknown;
  /** Frees its ports. It is also called after `open` has failed. */
  close(): void;
}

/** Lets it queue work of its own between its members' requests, or end itself. */
export interface WorkQueue {
  take(work: () => unknown): void;
  end(): void;
}

/** Makes a role that lasts until its last member has left or died. */
export function sharedByMembers<Details, State extends object>(
  create: (queue: WorkQueue) => Shared<Details, State>,
): Role {
  return (first, stopping) =>
    new Promise((finish) => {
      const callers = new Set<Caller>();
      const members = new Set<Caller>([first]);
      let address: TakenAddress | undefined;
      let turn: Promise<unknown> = Promise.resolve();
      let hasEnded = false;

      function inTurn<Result>(work: () => Result | Promise<Result>): Promise<Result> {
        // The connection is about to close, which tells the caller to start anew.
        const result = turn.then(() => (hasEnded ? new Promise<never>(() => undefined) : work()));
        turn = result.catch(() => undefined);
        return result;
      }

      function take(work: () => unknown): void {
        inTurn(work).catch((error: unknown) => {
          logCrash(error);
          end();
        });
      }

      const shared = create({ take, end });

      /** Frees the ports before removing the files, so that whoever finds no helper here also finds the ports free. */
      function end(): void {
        if (hasEnded) return;
        hasEnded = true;
        stopping.removeEventListener("abort", end);
        shared.close();
        address?.release();
        finish([...callers]);
      }

      async function join({ point, request }: Join<Details>, caller: Caller): Promise<Answer> {
        if (address === undefined) {
          address = TakenAddress.take(point);
          if (address === undefined) return { isTaken: true };
          await shared.open(request, point);
          await address.listen((socket) => admit(new Caller(socket, {})));
        }
        members.add(caller);
        caller.ops = { update };
        return { state: await shared.answer(caller, request) };
      }

      const update: Op = {
        fits: shared.fits,
        handle: (details: Details, caller) => inTurn(async () => ({ state: await shared.answer(caller, details) })),
      };

      async function dismiss(caller: Caller): Promise<void> {
        await shared.finishPending?.();
        if (members.delete(caller) && members.size === 0) return end();
        await shared.forget(caller);
        callers.delete(caller);
        await caller.hangUp();
      }

      function admit(caller: Caller): void {
        const fits = withFields({ point: isText, request: shared.fits });
        caller.ops = { join: { fits, handle: (request: Join<Details>) => inTurn(() => join(request, caller)) } };
        callers.add(caller);
        void caller.left.then(() => take(() => dismiss(caller)));
      }

      stopping.addEventListener("abort", end);
      admit(first);
    });
}
