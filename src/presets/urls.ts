import type { Address } from "./preset.js";

export interface Login extends Pick<Address, "host" | "port" | "password"> {
  user: string;
  database: string;
}

/** Works out the login: from an external source's URL where it has the part, and otherwise from the defaults. */
export function loginFor(address: Address, defaults: { user: string; database: string }): Login {
  const url = address.url === null ? undefined : new URL(address.url);
  return {
    host: address.host,
    port: address.port,
    user: decodeURIComponent(url?.username ?? "") || defaults.user,
    password: url === undefined ? address.password : decodeURIComponent(url.password),
    database: decodeURIComponent(url?.pathname.slice(1) ?? "") || defaults.database,
  };
}

export function urlFor(scheme: string, address: Address, login?: { user: string; database: string }): string {
  if (address.url !== null) return address.url;
  const host = address.host.includes(":") ? `[${address.host}]` : address.host;
  const password = address.password === "" || login === undefined ? "" : `:${encodeURIComponent(address.password)}`;
  const credentials = `${encodeURIComponent(login?.user ?? "")}${password}`;
  const path = login?.database ? `/${encodeURIComponent(login.database)}` : "";
  return `${scheme}://${credentials === "" ? "" : `${credentials}@`}${host}:${address.port}${path}`;
}

/** The server's URL, with the user and password only if it has a password. */
export const urlWithLogin = (scheme: string, address: Address, user: string): string =>
  urlFor(scheme, address, address.password === "" ? undefined : { user, database: "" });
