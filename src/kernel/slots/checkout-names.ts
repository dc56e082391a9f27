// A checkout's name is a label of its host name, `<checkout>.<project>.localhost`. Browsers keep cookies by host name and
// not by port, so only a name of its own keeps a copy's logins apart.

const MAX_LABEL = 63;

const cut = (label: string, length: number): string => label.slice(0, length).replace(/-+$/, "");

/** Turns any text into a label for DNS: up to 63 small letters, digits and inner hyphens. */
export function dnsLabel(text: string, whenEmpty: string): string {
  const plain = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  // One hyphen stands for each run, since browsers read a label that starts with `xn--` as encoded.
  return cut(plain.replace(/[^a-z0-9]+/g, "-").replace(/^-/, ""), MAX_LABEL) || whenEmpty;
}

/** Names a checkout after its folder. A name that is taken gets the lowest free number, as in `shop-2`. */
export function nameForCheckout(folderName: string, taken: ReadonlySet<string>): string {
  const label = dnsLabel(folderName, "checkout");
  let name = label;
  for (let count = 2; taken.has(name); count++) name = `${cut(label, MAX_LABEL - `-${count}`.length)}-${count}`;
  return name;
}

export const isCheckoutName = (value: unknown): value is string =>
  typeof value === "string" && value.length <= MAX_LABEL && /^[a-z0-9]+(-[a-z0-9]+)*$/.test(value);

export const hostOfCheckout = (name: string, projectId: string): string =>
  `${name}.${dnsLabel(projectId, "project")}.localhost`;

/** The checkout's host that a host name stands for, such as `a.shop.localhost` for `api.a.shop.localhost`. */
export const checkoutHostIn = (hostname: string): string | undefined =>
  /(?:^|\.)([^.]+\.[^.]+\.localhost)\.?$/.exec(hostname.toLowerCase())?.[1];
