import { basename } from "node:path";
import type { Refusal, Wish } from "../../../kernel/network/outside.js";
import { isCheckoutName } from "../../../kernel/slots/checkout-names.js";
import { isPresent, statesOf } from "../../state/checkout-states.js";
import type { OutsideRoute } from "../route.js";
import type { Visitor } from "./clues.js";

export interface ListedCheckout {
  name: string;
  host: string;
  path: string;
  checkoutDir: string;
  /** True if it serves this port now. */
  isUp: boolean;
}

/** Why a caller is not served, and the HTTP status that says the same. */
export interface Reason {
  status: 404 | 409 | 502 | 503;
  text: string;
}

/** Lists the checkouts of the projects that serve a port. */
export function checkoutsBehind(routes: OutsideRoute[]): ListedCheckout[] {
  const projects = [...new Map(routes.map((route) => [route.projectDir, route])).values()];
  const checkouts = projects.flatMap((project) =>
    statesOf(project).flatMap((state) => {
      const { record, folder: checkoutDir } = state;
      if (record === undefined || !isCheckoutName(record.name) || !isPresent(state, record)) return [];
      const host = project.host.replace(/^[^.]+/, record.name);
      const isUp = routes.some((route) => route.checkoutDir === checkoutDir);
      return { name: record.name, host, path: record.path, checkoutDir, isUp };
    }),
  );
  return checkouts.sort((left, right) => left.host.localeCompare(right.host));
}

const NO_CLUE: Record<Visitor["kind"], string> = {
  outsider:
    "nothing says which checkout you mean. Use a checkout's own address, run the command in its folder, or choose one with `nixfied focus <checkout>`",
  stray:
    "this process was started by a run that has ended, or whose slot has no server here. Run it from a fresh shell, or with `nixfied exec`",
  unseen:
    "the calling process cannot be seen, as when it is a tunnel or in a sandbox. Use a checkout's own address, or a port that `nixfied ports` lists",
  "in-slot":
    "this process belongs to a slot that has no server here. Make its task require the service, or use the slot's own port",
};

function notUp({ by, value }: Wish, checkouts: ListedCheckout[]): Reason {
  const known = checkouts.find(({ host, path, checkoutDir }) => [host, path, checkoutDir].includes(value));
  if (known === undefined && (by === "host" || by === "page"))
    return {
      status: 404,
      text: `no checkout that uses this port is named ${value}. \`nixfied ps --all\` lists the names`,
    };
  if (known === undefined && by === "fallback")
    return { status: 503, text: "the checkout that had the focus is gone. Choose another with `nixfied focus`" };
  const path = known?.path ?? value;
  const which =
    by === "fallback" ? `the focused checkout ${known?.name}` : `the checkout ${known?.name ?? basename(path)}`;
  return { status: 503, text: `${which} is not up on this port. Run \`nixfied up\` in ${path}` };
}

export function reasonFor(refusal: Refusal, visitor: Visitor, routes: OutsideRoute[]): Reason {
  if (refusal.why === "no-clue") return { status: 404, text: NO_CLUE[visitor.kind] };
  if (refusal.why === "not-up") return notUp(refusal.wish, checkoutsBehind(routes));
  return { status: 409, text: "more than one slot fits. Stop one, or use a port that `nixfied ps --all` lists" };
}

export const noAnswerFrom = ({ service, checkout }: OutsideRoute): Reason => ({
  status: 502,
  text: `${service} of ${checkout} gives no answer. It may be restarting; \`nixfied logs ${service}\` there shows more`,
});

export const sentenceOf = (port: number, { text }: Pick<Reason, "text">): string => `nixfied: port ${port}: ${text}.`;
