import { createHash, createHmac } from "node:crypto";
import type { Address, Connect } from "../preset.js";
import { loginFor, urlFor } from "../urls.js";
import { callHttp } from "./http.js";
import { loginRefused } from "./logins.js";

const FORBIDDEN = 403;

export const S3_REGION = "us-east-1";

export interface S3Request {
  method: string;
  /** The URL must have no query string. */
  url: URL;
  user: string;
  password: string;
  now: Date;
}

/** The headers of AWS Signature Version 4, for a request without a body. */
export async function signS3({ method, url, user, password, now }: S3Request): Promise<Record<string, string>> {
  const sha256 = (text: string): string => createHash("sha256").update(text).digest("hex");
  const time = now.toISOString().replace(/[-:]|\.\d+/g, "");
  const headers = { host: url.host, "x-amz-content-sha256": sha256(""), "x-amz-date": time };
  const names = Object.keys(headers).join(";");
  const lines = Object.entries(headers).map(([name, value]) => `${name}:${value}`);
  const request = [method, url.pathname, "", ...lines, "", names, sha256("")].join("\n");
  const scope = [time.slice(0, 8), S3_REGION, "s3", "aws4_request"];
  const signature = [...scope, ["AWS4-HMAC-SHA256", time, scope.join("/"), sha256(request)].join("\n")]
    .reduce((key: Buffer, part) => createHmac("sha256", key).update(part).digest(), Buffer.from(`AWS4${password}`))
    .toString("hex");
  const credential = [user, ...scope].join("/");
  return {
    ...headers,
    authorization: `AWS4-HMAC-SHA256 Credential=${credential}, SignedHeaders=${names}, Signature=${signature}`,
  };
}

/** Returns the answer's body. Fails unless its status is 200 or the tolerated one. */
export async function callS3(
  connect: Connect,
  address: Address,
  { method, path, user, tolerated }: { method: string; path: string; user: string; tolerated?: number },
): Promise<string> {
  const url = new URL(path, new URL(urlFor("http", address)).origin);
  const login = loginFor(address, { user, database: "" });
  const headers = login.password === "" ? {} : await signS3({ method, url, ...login, now: new Date() });
  const { status, body } = await callHttp(await connect(address), { url, method, headers });
  // A 403 counts as a refused login only if there are no credentials, as for an external server. The slot's own server
  // may answer 403 until it has loaded its accounts.
  if (status === FORBIDDEN && login.password === "") throw loginRefused(`${status} ${body.slice(0, 300)}`);
  if (status !== 200 && status !== tolerated) throw new Error(`${method} ${path}: ${status} ${body.slice(0, 300)}`);
  return body;
}
