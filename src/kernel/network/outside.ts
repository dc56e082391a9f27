// Decides which checkout gets a caller that belongs to no slot.
import { checkoutHostIn } from "../slots/checkout-names.js";

/** One slot's offer to serve such callers on one usual port. */
export interface Offer {
  /** The checkout's host name, its folder, and the folder of its state. */
  host: string;
  checkout: string;
  checkoutDir: string;
  slotDir: string;
  isDefaultSlot: boolean;
}

/** The host names in a request. `Host` is also the name that a TLS client asks for. */
export interface Names {
  host?: string;
  origin?: string;
  referer?: string;
}

export interface Clues extends Names {
  isBrowser: boolean;
  /** The checkout that the caller's working folder is in, whether or not it is up. */
  workingCheckout?: string;
  /** The state folder of the checkout that serves callers with no other clue: the focused one, as a rule. */
  fallback?: string;
}

/** The clue that decided. `value` is a host name, a checkout's folder, or its state folder. */
export interface Wish {
  by: "host" | "page" | "folder" | "fallback";
  value: string;
}

export type Refusal = { why: "no-clue" } | { why: "not-up" | "ambiguous"; wish: Wish };
export type Choice<Chosen extends Offer> = { offer: Chosen; wish: Wish } | Refusal;

const FIELD_OF = { host: "host", page: "host", folder: "checkout", fallback: "checkoutDir" } as const;

function wishOf({ host, origin, referer, isBrowser, workingCheckout, fallback }: Clues): Wish | undefined {
  const wishes = [
    { by: "host", value: host && checkoutHostIn(host) },
    { by: "page", value: origin && checkoutHostIn(origin) },
    { by: "page", value: referer && checkoutHostIn(referer) },
    // A browser serves all of its tabs from the folder in which it happened to start.
    { by: "folder", value: isBrowser ? undefined : workingCheckout },
    { by: "fallback", value: fallback },
  ] as const;
  return wishes.find((wish): wish is Wish => Boolean(wish.value));
}

/** The first clue that names a checkout decides. If that checkout makes no offer, no other takes its place. */
export function chooseOffer<Chosen extends Offer>(clues: Clues, offers: Chosen[]): Choice<Chosen> {
  const wish = wishOf(clues);
  if (wish === undefined) return { why: "no-clue" };
  const fitting = offers.filter((offer) => offer[FIELD_OF[wish.by]] === wish.value);
  const [first] = fitting;
  if (first === undefined) return { why: "not-up", wish };
  // Two projects, or two state folders, can give the same host name.
  if (fitting.some(({ checkoutDir }) => checkoutDir !== first.checkoutDir)) return { why: "ambiguous", wish };
  const defaults = fitting.filter(({ isDefaultSlot }) => isDefaultSlot);
  const best = defaults.length > 0 ? defaults : fitting;
  const offer = best.at(-1) as Chosen;
  return best.every(({ slotDir }) => slotDir === offer.slotDir) ? { offer, wish } : { why: "ambiguous", wish };
}

/** Browsers, and the processes in which they open connections. Linux cuts a process's name to 15 characters. */
const BROWSER_PROCESS =
  /^(chrom|google chrome|headless_shell|firefox|socket process|librewolf|zen(-bin)?$|msedge|microsoft edge|brave|opera$|vivaldi|com\.apple\.webkit|webkit|wpenetwork|browser helper)/i;

export const isBrowserProcess = (name: string): boolean => BROWSER_PROCESS.test(name);

/** Node's own `fetch` sends `Sec-Fetch-Mode: cors`, so that header alone does not tell. */
export const isBrowserRequest = (headers: Record<string, unknown>): boolean =>
  String(headers["user-agent"]).startsWith("Mozilla/") ||
  headers["sec-fetch-mode"] === "navigate" ||
  headers["sec-fetch-site"] !== undefined ||
  headers["sec-fetch-dest"] !== undefined;
