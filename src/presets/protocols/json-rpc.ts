import type { Address, Connect } from "../preset.js";
import { urlFor } from "../urls.js";
import { callHttp } from "./http.js";

export const jsonRpcRequest = (method: string, params: unknown): string =>
  JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });

export async function callJsonRpc<Result>(
  connect: Connect,
  address: Address,
  method: string,
  ...params: unknown[]
): Promise<Result> {
  const url = new URL(urlFor("http", address));
  const { body } = await callHttp(await connect(address), { url, body: jsonRpcRequest(method, params) });
  const { result, error } = JSON.parse(body) as { result: Result; error?: { message: string } };
  if (error) throw new Error(`${method}: ${error.message}`);
  return result;
}

export const toHex = (text: string): string => `0x${Buffer.from(text).toString("hex")}`;
export const fromHex = (hex: string): string => Buffer.from(hex.slice(2), "hex").toString();
