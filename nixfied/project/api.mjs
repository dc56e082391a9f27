// The `api` service of this repository's own project. A POST counts a visit to its path in the slot's cache.
import { execFile } from "node:child_process";
import { createServer } from "node:http";

const { API_PORT, REDIS_PORT = "" } = process.env;

createServer(({ method, url }, response) => {
  const command = method === "POST" ? ["incr", `visits${url}`] : ["ping"];
  execFile("redis-cli", ["-e", "-p", REDIS_PORT, ...command], (error, reply) => {
    response.writeHead(error === null ? 200 : 503).end(reply.trim());
  });
}).listen(Number(API_PORT), "127.0.0.1");
